// Circular arcs on a unit sphere, and regions that they bound.
#pragma once

#include <array>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "laguerre/geometry.hpp"

namespace laguerre::sphere {

inline Point<3> unit(const Point<3>& vector) { return (1 / norm(vector)) * vector; }

/// At most a quarter of a circle, with its region on the left as seen from outside the sphere.
///
/// Its points are computed from its chord. So the arcs of a loop of size h close to within εh, and
/// integrals along it keep their digits however small it is.
struct Arc {
  struct Place {
    Point<3> x;
    Point<3> velocity;  ///< the derivative of x by the parameter
  };

  Point<3> from;
  Point<3> to;
  Point<3> axis;  ///< of unit length; the arc turns counter-clockwise around it
  double radius;
  double angle;
  Index plane;  ///< the number of the plane that it lies in

  /// At constant speed, for `t` from 0 to 1.
  [[nodiscard]] Place at(double t) const;
  [[nodiscard]] std::array<Arc, 2> halves() const;
  [[nodiscard]] double length() const { return radius * angle; }

  /// The mean of x along the arc, and its covariance with <x, slope>.
  [[nodiscard]] Point<3> mean() const;
  [[nodiscard]] Point<3> covariance(const Point<3>& slope) const;
};

/// Visits the parts of an arc in order, halved until each is `short_enough` or lost in rounding.
template <class Test, class Visit>
void subdivide(const Arc& arc, const Test& short_enough, const Visit& visit) {
  constexpr double kLeastAngle = 1e-14;
  if (arc.angle < kLeastAngle || short_enough(arc)) {
    visit(arc);
    return;
  }
  for (const Arc& half : arc.halves()) {
    subdivide(half, short_enough, visit);
  }
}

/// The area that closed loops of arcs enclose, less 4π if the point opposite `apex` is inside them.
/// They must keep clear of that point. `centre` is that of the sphere.
double enclosed_area(std::span<const Arc> arcs, const Point<3>& centre, const Point<3>& apex);

/// A part of a unit sphere, with any number of boundary loops.
struct Region {
  Point<3> centre;        ///< of the sphere
  std::vector<Arc> arcs;  ///< in no order
  Point<3> apex;          ///< on the sphere, opposite a *pole* that is clear of the boundary
  bool holds_pole = false;

  [[nodiscard]] bool empty() const { return arcs.empty() && !holds_pole; }
  [[nodiscard]] Point<3> pole() const { return centre + (centre - apex); }
  [[nodiscard]] double area() const;

  /// ∫(x - apex) and ∫|x - apex|².
  [[nodiscard]] std::pair<Point<3>, double> moments() const;

  /// ∫ -log(1 - <x, y>) for a unit vector y, and its gradient in y along the sphere.
  [[nodiscard]] double reflector_cost(const Point<3>& y) const;
  [[nodiscard]] Point<3> reflector_gradient(const Point<3>& y) const;
};

}  // namespace laguerre::sphere
