// Triangulating anew around some nodes, and keeping the rest.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "diagram/triangulation.hpp"

namespace laguerre {

/// For each node, 1 if it is marked and 0 if not.
using Marks = std::vector<std::uint8_t>;

template <int D>
void mark(const Simplex<D>& simplex, Marks& marks) {
  for (const Index vertex : simplex.vertices) {
    marks[vertex] = 1;
  }
}

template <int D>
bool is_marked(const Simplex<D>& simplex, const Marks& marks) {
  return std::ranges::all_of(simplex.vertices, [&](Index vertex) { return marks[vertex] != 0; });
}

/// Replaces the simplices whose vertices are all marked, so that the triangulation is regular. The
/// others must be positive, with regular facets between them, and keep their places.
///
/// CGAL triangulates the marked nodes, and that fills the hole. More nodes are marked until the
/// pieces fit and exact predicates find every facet between them regular.
template <int D>
void patch(Buffer<Simplex<D>>& simplices, NodeSpan<D> nodes, std::span<const Index> sentinels,
           Marks& marks, const Executor& executor);

/// Marks each of the nodes `fresh`, which are no vertices yet, and the simplex that holds it. A
/// patch then inserts them. The triangulation must be regular.
template <int D>
void mark_places(std::span<const Simplex<D>> simplices, NodeSpan<D> nodes,
                 std::span<const Index> fresh, Marks& marks, const Executor& executor);

}  // namespace laguerre
