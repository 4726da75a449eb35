// Cutting a face at the walls of a grid.
#pragma once

#include <algorithm>
#include <array>
#include <limits>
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
  Outline& outline() { return outline_; }

  /// Calls `visit(corners, pixel)` for each part, whose area is signed. A face in a wall goes to
  /// the pixel behind it, as seen from `outward`.
  template <class Visit>
  void slice(const Grid<double, D>& grid, const Point<D>& outward, const Visit& visit) {
    if (outline_.size() == 2) {
      slice_segment(grid, outward, visit);
    } else {
      slice_polygon<0>(grid, outward, visit, outline_, {});
    }
  }

 private:
  using Corners = std::span<const Point<D>>;

  static std::pair<Index, Index> pixels_of(const Grid<double, D>& grid, const Point<D>& outward,
                                           int axis, double low, double high) {
    auto [first, last] = grid.span(axis, low, high);
    if (first > last) {
      first = last = outward[axis] > 0 ? last : first;
    }
    return {first, last};
  }

  // Steps from wall to wall, across whichever comes next.
  template <class Visit>
  void slice_segment(const Grid<double, D>& grid, const Point<D>& outward, const Visit& visit) {
    const Point<D> from = outline_[0];
    const Point<D> side = outline_[1] - from;
    Pixel pixel;
    Pixel left;
    Pixel step;
    Index crossings = 0;
    for (int k = 0; k < D; ++k) {
      const double to = outline_[1][k];
      const auto [first, last] =
          pixels_of(grid, outward, k, std::min(from[k], to), std::max(from[k], to));
      step[k] = side[k] > 0 ? 1 : -1;
      pixel[k] = side[k] > 0 ? first : last;
      crossings += left[k] = last - first;
    }
    std::array<Point<D>, 2> part{from, from};
    for (; crossings > 0; --crossings) {
      Point<D> walls;
      Point<D> times;
      int axis = 0;
      for (int k = 0; k < D; ++k) {
        walls[k] = grid.wall(k, pixel[k] + (step[k] + 1) / 2);
        times[k] =
            left[k] > 0 ? (walls[k] - from[k]) / side[k] : std::numeric_limits<double>::infinity();
        axis = times[k] < times[axis] ? k : axis;
      }
      for (int k = 0; k < D; ++k) {
        part[1][k] = k == axis ? walls[k] : from[k] + times[axis] * side[k];
      }
      visit(Corners(part), pixel);
      for (int k = 0; k < D; ++k) {
        pixel[k] += k == axis ? step[k] : 0;
        left[k] -= k == axis ? 1 : 0;
      }
      part[0] = part[1];
    }
    part[1] = outline_[1];
    visit(Corners(part), pixel);
  }

  // Cuts at the walls across this axis and the later ones.
  template <int kAxis, class Visit>
  void slice_polygon(const Grid<double, D>& grid, const Point<D>& outward, const Visit& visit,
                     Corners rest, Pixel pixel) {
    if (rest.size() < 3) {
      return;
    }
    if constexpr (kAxis == D) {
      visit(rest, pixel);
    } else {
      double low = rest[0][kAxis];
      double high = low;
      for (const Point<D>& x : rest) {
        low = std::min(low, x[kAxis]);
        high = std::max(high, x[kAxis]);
      }
      const auto [first, last] = pixels_of(grid, outward, kAxis, low, high);
      auto& rooms = rooms_[kAxis];
      for (pixel[kAxis] = first; pixel[kAxis] < last; ++pixel[kAxis]) {
        const double wall = grid.wall(kAxis, pixel[kAxis] + 1);
        const Corners below = split<kAxis>(rest, wall, rooms[2], rooms[pixel[kAxis] & 1]);
        slice_polygon<kAxis + 1>(grid, outward, visit, below, pixel);
      }
      slice_polygon<kAxis + 1>(grid, outward, visit, rest, pixel);
    }
  }

  // Returns the part of `rest` below the wall, and leaves it the part above. The two are written
  // to the rooms given, without a branch on the side that a corner is on.
  template <int kAxis>
  Corners split(Corners& rest, double wall, Outline& room_below, Outline& room_above) {
    if (const std::size_t most = 3 * rest.size() + 2;
        room_below.size() < most || room_above.size() < most) {
      room_below.resize(2 * most);
      room_above.resize(2 * most);
      crossings_.resize(std::max(crossings_.size(), 2 * most));
    }
    Point<D>* const below = room_below.data();
    Point<D>* const above = room_above.data();
    Crossing* const crossings = crossings_.data();
    Index lower = 0;
    Index upper = 0;
    Index count = 0;
    const auto size = static_cast<Index>(rest.size());
    for (Index at = 0, before = size - 1; at < size; before = at++) {
      const Index is_below = rest[at][kAxis] < wall ? 1 : 0;
      const Index crosses = is_below ^ (rest[before][kAxis] < wall ? 1 : 0);
      crossings[count] = {before, at, lower, upper};
      count += crosses;
      below[lower + crosses] = above[upper + crosses] = rest[at];
      lower += crosses + is_below;
      upper += crosses + 1 - is_below;
    }
    for (const auto& [from, to, place_below, place_above] : std::span(crossings, count)) {
      const Point<D>& a = rest[from];
      const Point<D>& b = rest[to];
      const double part = (wall - a[kAxis]) / (b[kAxis] - a[kAxis]);
      for (int k = 0; k < D; ++k) {
        below[place_below][k] = above[place_above][k] =
            k == kAxis ? wall : a[k] + part * (b[k] - a[k]);
      }
    }
    // Rounding can take an outline that nearly lies in the wall across it several times, at points
    // that are not on one line. Both sides then hold the polygon of those points: one gives it
    // back.
    if (count > 2) {
      const Point<D> last = below[lower - 1];
      for (Index k = count; k >= 0; --k) {
        below[lower++] = below[crossings[k % count].below];
      }
      below[lower++] = last;
    }
    rest = Corners(above, upper);
    return Corners(below, lower);
  }

  // The side between two corners, and the place of its crossing in each part.
  struct Crossing {
    Index from;
    Index to;
    Index below;
    Index above;
  };

  Outline outline_;
  std::array<std::array<Outline, 3>, D>
      rooms_;  // for each axis: two for the rest, in turn, and one for a part
  std::vector<Crossing> crossings_;
};

}  // namespace laguerre
