// Planes that nearly lie in a face of the source.
//
// The rounding of a vertex is then as large as its height above the plane. Left to such heights,
// two cells, or the two simplices that share the face, would each draw their own line across it,
// and a facet would be lost or counted twice. So the heights come from the face as it was given.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "cell/polytope.hpp"
#include "cell/sink.hpp"

namespace laguerre {

/// A plane grazes a face if it leans against it by less than this angle. At a greater angle,
/// rounding moves their common line by less than 10⁻⁹ of the source.
inline constexpr double kGrazingAngle = 1e-6;
/// The heights on a face that a plane both grazes and meets are below this many times its `snap`.
inline constexpr double kGrazingSnaps = kGrazingAngle / kEpsilon;

/// The height above a plane on the line or plane through `count` corners, if it grazes that. The
/// error is a rounding of the height itself, and not of the corners, which are not yet in the
/// frame.
template <int D>
std::optional<Affine<double, D>> grazing_height(const Plane<double, D>& plane, const Wall<D>& wall,
                                                int count, const Point<D>& origin);

/// Whether a plane grazes a face of the source, given the rounded `heights` of the vertices.
template <int D>
bool grazes(const Polytope<double, D>& shape, const Plane<double, D>& plane, const Walls<D>& walls,
            std::span<const double> heights);

/// Corrects the `heights` of the vertices on the faces that a plane grazes, and divides those faces
/// where they come within its `snap`. Each part then lies wholly in the plane, or wholly off it.
template <int D>
void divide_grazed_faces(Polytope<double, D>& shape, const Plane<double, D>& plane, Walls<D>& walls,
                         std::vector<double>& heights);

}  // namespace laguerre
