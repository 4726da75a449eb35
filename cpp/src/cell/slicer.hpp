// Cutting a face at the walls of a grid.
#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <utility>
#include <vector>

#include "cell/grid.hpp"

namespace laguerre {

/// Every corner is on one side of a wall or the other, so the parts of a face make it up exactly,
/// even if it nearly lies in the wall.
template <int D>
class Slicer {
 public:
  using Pixel = std::array<Index, D>;
  using Outline = std::vector<Point<D>>;

  /// Where to put the ends of a segment, or the corners of a convex polygon, before `slice`.
  Outline& outline() { return outlines_[0]; }

  /// Calls `visit(corners, pixel)` for each part, whose area is signed. A face in a wall goes to
  /// the pixel behind it, as seen from `outward`.
  template <class Visit>
  void slice(const Grid<double, D>& grid, const Point<D>& outward, const Visit& visit) {
    segment_ = outline().size() == 2;
    slice(grid, outward, visit, 0, {});
  }

 private:
  // Cuts `outlines_[axis]` at the walls across this axis and the later ones.
  template <class Visit>
  void slice(const Grid<double, D>& grid, const Point<D>& outward, const Visit& visit, int axis,
             Pixel pixel) {
    Outline& rest = outlines_[axis];
    if (rest.size() < (segment_ ? 2 : 3)) {
      return;
    }
    if (axis == D) {
      visit(std::span<const Point<D>>(rest), pixel);
      return;
    }
    const auto [low, high] = std::ranges::minmax(rest, {}, [&](const auto& x) { return x[axis]; });
    auto [first, last] = grid.span(axis, low[axis], high[axis]);
    if (first > last) {
      first = last = outward[axis] > 0 ? last : first;
    }
    for (pixel[axis] = first; pixel[axis] < last; ++pixel[axis]) {
      split(rest, axis, grid.wall(axis, pixel[axis] + 1), outlines_[axis + 1]);
      slice(grid, outward, visit, axis + 1, pixel);
    }
    std::swap(rest, outlines_[axis + 1]);
    slice(grid, outward, visit, axis + 1, pixel);
  }

  // Moves the part of `rest` below the wall into `below`.
  void split(Outline& rest, int axis, double wall, Outline& below) {
    below.clear();
    above_.clear();
    crossings_.clear();
    for (std::size_t at = 0; at < rest.size(); ++at) {
      const Point<D>& a = rest[at];
      (a[axis] < wall ? below : above_).push_back(a);
      const bool closing = at + 1 == rest.size();
      const Point<D>& b = rest[closing ? 0 : at + 1];
      if ((a[axis] < wall) != (b[axis] < wall) && !(closing && segment_)) {
        Point<D> x = a + ((wall - a[axis]) / (b[axis] - a[axis])) * (b - a);
        x[axis] = wall;
        below.push_back(x);
        above_.push_back(x);
        crossings_.push_back(x);
      }
    }
    // Rounding can take an outline that nearly lies in the wall across it several times, at points
    // that are not on one line. Both sides then hold the polygon of those points: one gives it
    // back.
    if (crossings_.size() > 2) {
      const Point<D> last = below.back();
      below.push_back(crossings_[0]);
      below.insert(below.end(), crossings_.rbegin(), crossings_.rend());
      below.push_back(last);
    }
    std::swap(rest, above_);
  }

  std::array<Outline, D + 1> outlines_;
  Outline above_;
  Outline crossings_;
  bool segment_ = false;
};

}  // namespace laguerre
