// Integrals of the density 1, summed facet by facet from the triangulation.
#pragma once

#include "laguerre/diagram.hpp"
#include "laguerre/source.hpp"

namespace laguerre {

/// `Source::integrate` for a source whose density is 1 throughout its box and beyond its periodic
/// walls.
///
/// A facet's vertices are those of the ring of simplices around an edge, and it is the base of a
/// pyramid in each of its two cells. The source's own cutter is left with the cells that meet a
/// wall or have an ill-conditioned vertex, and with `all` those that have a facet of almost no
/// size.
template <int D>
void integrate_by_facets(const Source<D>& source, const Diagram<D>& diagram, bool all,
                         const Executor& executor, const typename Source<D>::Visit& visit);

}  // namespace laguerre
