// A ball, and how it lies against a polytope.
#pragma once

#include <algorithm>
#include <cmath>

#include "cell/polytope.hpp"

namespace laguerre::balls {

template <int D>
struct Ball {
  Point<D> centre;
  double square;  ///< of the radius

  /// The largest square of a distance from the centre.
  [[nodiscard]] double furthest(const Polytope<double, D>& piece) const {
    double most = 0;
    for (const Point<D>& vertex : piece.vertices) {
      most = std::max(most, dot(vertex - centre, vertex - centre));
    }
    return most;
  }

  [[nodiscard]] bool holds(const Polytope<double, D>& piece) const {
    return furthest(piece) <= square;
  }

  /// The point of a box that is nearest to the centre.
  [[nodiscard]] Point<D> nearest(const Bounds<D>& box) const {
    Point<D> point;
    for (int k = 0; k < D; ++k) {
      point[k] = std::min(std::max(centre[k], box.lower[k]), box.upper[k]);
    }
    return point;
  }

  /// The least square of a distance from the centre.
  [[nodiscard]] double least(const Bounds<D>& box) const {
    const Point<D> gap = nearest(box) - centre;
    return dot(gap, gap);
  }

  [[nodiscard]] bool misses(const Bounds<D>& box) const { return least(box) >= square; }

  /// Whether a box is so small beside the ball that integrals about the centre lose digits.
  [[nodiscard]] bool dwarfs(const Bounds<D>& box) const {
    return 64 * dot(box.sides(), box.sides()) < square;
  }

  [[nodiscard]] Bounds<D> bounds() const {
    return Bounds<D>{centre, centre}.widened(std::sqrt(square));
  }
};

}  // namespace laguerre::balls
