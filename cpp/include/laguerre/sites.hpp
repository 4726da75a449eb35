// Sites in the order in which the core works on them.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "laguerre/executor.hpp"
#include "laguerre/geometry.hpp"

namespace laguerre {

/// The rows of `points` along a Hilbert curve. Equal points end up together, in order of row.
template <int D>
std::vector<Index> hilbert_order(std::span<const Point<D>> points, const Executor& executor);

/// Sites wrapped into their domain and sorted along a Hilbert curve, once for all weights.
///
/// A site's place in this order is its *rank*; its place in the input is its *row*.
template <int D>
struct Sites {
  /// Throws InputError if there is no site, a site is not finite or too many periods away, or the
  /// domain is periodic and the cost is not quadratic.
  Sites(std::span<const Point<D>> given, const Domain<D>& domain, Cost cost,
        const Executor& executor);

  [[nodiscard]] Index size() const { return static_cast<Index>(points.size()); }

  /// How many periods the site as given lies from `points[rank]`.
  [[nodiscard]] std::array<std::int64_t, D> turns(Index rank) const {
    return all_turns.empty() ? std::array<std::int64_t, D>{} : all_turns[rows[rank]];
  }

  /// The vector of those periods.
  [[nodiscard]] Point<D> unwrapping(Index rank) const {
    Point<D> result = domain.bounds.sides();
    for (int k = 0; k < D; ++k) {
      result[k] *= static_cast<double>(turns(rank)[k]);
    }
    return result;
  }

  /// For each rank, the first rank with the same position.
  [[nodiscard]] std::vector<Index> first_at_position() const;

  Domain<D> domain;
  Cost cost;
  std::vector<Point<D>> points;                        ///< by rank
  std::vector<Index> rows;                             ///< by rank
  std::vector<std::array<std::int64_t, D>> all_turns;  ///< by row; empty unless periodic
};

}  // namespace laguerre
