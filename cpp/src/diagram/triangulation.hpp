// CGAL's regular triangulations, behind plain arrays.
#pragma once

#include <array>
#include <memory>
#include <numeric>
#include <span>
#include <vector>

#include "diagram/predicates.hpp"
#include "laguerre/buffer.hpp"
#include "laguerre/executor.hpp"
#include "laguerre/geometry.hpp"

namespace laguerre {

inline constexpr Index kNone = -1;

/// A positively oriented simplex. A free slot has kNone for its first vertex.
template <int D>
struct Simplex {
  std::array<Index, D + 1> vertices;
  std::array<Index, D + 1> across;  ///< the simplex opposite each vertex, or kNone outside

  [[nodiscard]] bool free() const { return vertices[0] == kNone; }

  /// Where `value` stands in one of the two arrays. It must be there. There is no branch.
  static int find(const std::array<Index, D + 1>& entries, Index value) {
    int place = 0;
    for (int k = 1; k <= D; ++k) {
      place |= -static_cast<int>(entries[k] == value) & k;
    }
    return place;
  }
};

/// What is triangulated: a diagram's sites, its sentinels, and then any periodic images.
template <int D>
using NodeSpan = std::span<const WeightedPoint<double, D>>;

template <int D>
std::array<Index, D + 1> sentinels_after(Index sites) {
  std::array<Index, D + 1> sentinels{};
  std::iota(sentinels.begin(), sentinels.end(), sites);
  return sentinels;
}

template <int D>
std::array<WeightedPoint<double, D>, D + 1> corners_of(const Simplex<D>& simplex,
                                                       NodeSpan<D> nodes) {
  std::array<WeightedPoint<double, D>, D + 1> corners;
  for (int k = 0; k <= D; ++k) {
    corners[k] = nodes[simplex.vertices[k]];
  }
  return corners;
}

template <class T, int D>
class Triangulation {
 public:
  Triangulation();

  /// Inserts `nodes[k]` as vertex k for each k in `which`, quickly if that is a spatial order.
  /// The first call must bring D + 1 nodes whose simplex holds all later ones.
  void insert(std::span<const WeightedPoint<T, D>> nodes, std::span<const Index> which,
              const Executor& executor);

  /// The simplices, in order of their lowest vertex. Hidden nodes appear in none.
  [[nodiscard]] Buffer<Simplex<D>> simplices(const Executor& executor) const;

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace laguerre
