// A box cut into equal pixels, which repeat along its periodic axes.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <utility>

#include "cell/polytope.hpp"

namespace laguerre {

/// In the frame of the box. Along a periodic axis, pixel numbers run on past both ends.
template <class T, int D>
class Grid {
 public:
  using Pixel = std::array<Index, D>;

  Grid(const Domain<D>& domain, const Pixel& shape) : periodic_(domain.periodic), shape_(shape) {
    const Bounds<D>& box = domain.bounds;
    lower_ = as<T>(box.lower) - as<T>(box.centre());
    for (int k = 0; k < D; ++k) {
      step_[k] = (T(box.upper[k]) - T(box.lower[k])) / shape[k];
      per_step_[k] = 1 / to_double(step_[k]);
      snap_[k] = 8 * kEpsilon * box.sides()[k];
    }
  }

  /// The same pixels in a frame with another origin, with one more beyond each wall of the box.
  /// Those reach to infinity. The grid must not be periodic.
  [[nodiscard]] Grid with_margin(const Point<D>& old_origin, const Point<D>& origin) const {
    Grid result = *this;
    result.lower_ += as<T>(old_origin) - as<T>(origin) - step_;
    for (Index& count : result.shape_) {
      count += 2;
    }
    return result;
  }

  /// Where pixel `number` begins.
  [[nodiscard]] T wall(int axis, Index number) const { return lower_[axis] + number * step_[axis]; }

  /// The first and last pixel that an interval overlaps by more than rounding. If it lies in a
  /// wall, they are the pixels above and below the wall, so that the first is the greater.
  [[nodiscard]] std::pair<Index, Index> span(int axis, double low, double high) const {
    // In exact arithmetic the ends were rounded, and a pixel too many does no harm.
    const double snap = kIsExact<T> ? -snap_[axis] : snap_[axis];
    return {pixel_at(axis, low + snap), pixel_at(axis, high - snap)};
  }

  /// The first and last pixel that `span` can give for any part of an interval.
  [[nodiscard]] std::pair<Index, Index> reach(int axis, double low, double high) const {
    return {pixel_at(axis, low - 2 * snap_[axis]), pixel_at(axis, high + 2 * snap_[axis])};
  }

  /// The place of a pixel in an array whose last axis runs fastest.
  [[nodiscard]] std::int64_t place(const Pixel& pixel) const {
    std::int64_t result = 0;
    for (int k = 0; k < D; ++k) {
      result = result * shape_[k] + wrapped(k, pixel[k]);
    }
    return result;
  }

  [[nodiscard]] Index wrapped(int axis, Index number) const {
    const Index size = shape_[axis];
    return number + (number < 0 ? size : 0) - (number >= size ? size : 0);
  }

  /// Calls `visit(piece, pixel)` for each pixel that `shape` overlaps.
  template <class Visit>
  void for_pieces(const Polytope<T, D>& shape, const Visit& visit, int axis = 0, Pixel pixel = {}) {
    if (shape.empty()) {
      return;
    }
    if (axis == D) {
      visit(shape, pixel);
      return;
    }
    const Bounds<D> box = shape.bounds();
    const auto [first, last] = span(axis, box.lower[axis], box.upper[axis]);
    const T snap = kIsExact<T> ? 0 : snap_[axis] / 2;
    for (pixel[axis] = std::min(first, last); pixel[axis] <= last; ++pixel[axis]) {
      Polytope<T, D>& slab = slabs_[axis] = shape;
      if (pixel[axis] > first) {
        const auto plane = Plane<T, D>::below(axis, wall(axis, pixel[axis]), snap);
        clipper_.clip(slab, plane.opposite(), kInner);
      }
      if (pixel[axis] < last) {
        clipper_.clip(slab, Plane<T, D>::below(axis, wall(axis, pixel[axis] + 1), snap), kInner);
      }
      for_pieces(slab, visit, axis + 1, pixel);
    }
  }

 private:
  [[nodiscard]] Index pixel_at(int axis, double x) const {
    const double size = shape_[axis];
    const double beyond = periodic_[axis] ? size : 0;
    const double place = (x - to_double(lower_[axis])) * per_step_[axis];
    const double inside = std::clamp(place, -beyond, size + beyond - 1);
    const auto whole = static_cast<Index>(inside);
    return whole - (whole > inside ? 1 : 0);
  }

  std::array<bool, D> periodic_;
  Pixel shape_;
  Vec<T, D> lower_;
  Vec<T, D> step_;
  Point<D> per_step_;
  Point<D> snap_;
  std::array<Polytope<T, D>, D> slabs_;
  Clipper<T, D> clipper_;
};

}  // namespace laguerre
