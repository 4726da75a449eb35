// One triangulation from several threads.
#pragma once

#include <span>

#include "diagram/triangulation.hpp"

namespace laguerre {

/// The regular triangulation of the nodes `which`, in a spatial order, and the D + 1 `sentinels`
/// around them. The result does not depend on the number of threads.
///
/// Blocks of nodes are triangulated apart, and the space between them is patched: see patch.hpp.
/// The sentinels must follow each other among the nodes.
template <int D>
Buffer<Simplex<D>> triangulate_in_blocks(NodeSpan<D> nodes, std::span<const Index> sentinels,
                                         std::span<const Index> which, const Executor& executor);

}  // namespace laguerre
