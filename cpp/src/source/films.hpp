// Facets along a side that is partly boundary and partly not, which no one label can describe.
#pragma once

#include <vector>

#include "cell/sink.hpp"
#include "laguerre/source.hpp"

namespace laguerre {

/// A piece with no thickness, on the part of such a side across which the source goes on.
template <int D>
struct Film {
  std::vector<Point<D>> corners;  ///< of a segment or a convex polygon, turning as the side does
  Wall<D> side;
  Affine<double, D> density{};  ///< in the source's frame
  Point<D> normal{};            ///< of a surface, of unit length; otherwise 0
};

/// The same source, in which a film that lies in a cell's plane counts towards that facet.
template <int D>
SourcePointer<D> with_films(SourcePointer<D> source, std::vector<Film<D>> films,
                            const Executor& executor);

}  // namespace laguerre
