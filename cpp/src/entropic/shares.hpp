// Sharing a batch of nodes among the few sites that matter there.
#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "laguerre/geometry.hpp"

namespace laguerre::entropic {

/// A site whose share in a cell is exp(-gap) times that of the cell's own, where the gap is affine.
template <int D>
struct Sharer {
  Point<D> slope;
  double level;
  double allowance;   ///< how much larger than usual its gap may be and still matter
  Point<D> position;  ///< in the frame
  Index slot;         ///< its place in the tally
  double least = 0;   ///< a bound below its gap less its allowance, in the region at hand

  [[nodiscard]] double gap(const Point<D>& x) const { return level + dot(slope, x); }
};

/// For the reflector, an affine gap z stands for -log(1 - z / score(x)) / eta.
template <int D>
struct Reflection {
  Point<D> slope;
  double level;
  double eta;
};

/// Sums for some sites, which are numbered by slots.
struct Tally {
  std::vector<double> masses;
  std::vector<double> overlaps;  ///< a triangle with its diagonal, or empty if they are not wanted

  [[nodiscard]] static std::size_t place(std::size_t low, std::size_t high) {
    return high * (high + 1) / 2 + low;
  }
};

template <int D>
class Batch {
 public:
  /// With some tens of sharers, the shares of a full batch fit the first cache.
  static constexpr std::size_t kCapacity = 128;

  void add(const Point<D>& x, double mass) {
    for (int k = 0; k < D; ++k) {
      coordinates_[k][size_] = x[k];
    }
    masses_[size_++] = mass;
  }
  [[nodiscard]] bool full() const { return size_ == kCapacity; }

  /// Adds the nodes to the tally, and forgets them. Sharers are in order of `least`, and the
  /// overlap of two is left out if those add up to more than `cutoff`.
  void share(std::span<const Sharer<D>> sharers, const Reflection<D>* reflection, double cutoff,
             Tally& tally);

  struct alignas(64) Row : std::array<double, kCapacity> {};

 private:
  std::array<Row, D> coordinates_{};
  Row masses_{};
  std::vector<Row> shares_;
  std::size_t size_ = 0;
};

}  // namespace laguerre::entropic
