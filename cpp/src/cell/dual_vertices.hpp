// The vertices of a diagram, each computed once from its simplex of the triangulation.
#pragma once

#include <limits>

#include "laguerre/diagram.hpp"

namespace laguerre {

inline constexpr double kUntrusted = std::numeric_limits<double>::quiet_NaN();

/// One point for each slot of `diagram.dual()->simplices`, in the frame of `source`: see cell.hpp.
/// It is within some tens of roundings of the source's size from the true vertex. It is NaN if that
/// cannot be assured, or if it is not clear of the walls of the source's box.
template <int D>
Buffer<Point<D>> dual_vertices(const Diagram<D>& diagram, const Domain<D>& source,
                               const Executor& executor);

}  // namespace laguerre
