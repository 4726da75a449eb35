// The unit sphere and its caps as a source.
#pragma once

#include <numbers>
#include <vector>

#include "laguerre/diagram.hpp"
#include "laguerre/source.hpp"

namespace laguerre {

/// The unit vectors within an angle of an axis, which may have any length. By default, all of them.
struct Cap {
  Point<3> axis{{0, 0, 1}};
  double half_angle = std::numbers::pi;
};

/// Density 1 on a cap. Cells are bounded by circular arcs, and the reflector cost takes unit sites.
///
/// Throws InputError unless the axis is finite and not 0, and the half angle is from 1e-6 to π.
SourcePointer<3> make_sphere(const Cap& cap);

/// By row, ∫ ∇_y c(x, y_i) over each cell in a cap, for the reflector cost and along the sphere.
/// The diagram's sites were made with the domain of `make_sphere(cap)`.
std::vector<Point<3>> reflector_gradient(const Cap& cap, const Diagram<3>& diagram,
                                         const Executor& executor);

}  // namespace laguerre
