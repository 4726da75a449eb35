// One triangulation from several threads.
#pragma once

#include <span>

#include "diagram/triangulation.hpp"

namespace laguerre {

/// The regular triangulation of the nodes `which`, in a spatial order, and the D + 1 `sentinels`
/// around them. The result does not depend on the number of threads.
///
/// Blocks of nodes are triangulated apart. The nodes near their borders are triangulated together,
/// and that fills the space between what the blocks keep. Which nodes those are is only a guess,
/// and it grows until the pieces fit and exact predicates find every facet between them regular.
template <int D>
Buffer<Simplex<D>> triangulate_in_blocks(std::span<const WeightedPoint<double, D>> nodes,
                                         std::span<const Index> sentinels,
                                         std::span<const Index> which, const Executor& executor);

}  // namespace laguerre
