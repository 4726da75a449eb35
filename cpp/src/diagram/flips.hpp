// Repairing a regular triangulation when its nodes move or their weights change. The flips are
// those of Edelsbrunner and Shah, "Incremental topological flipping works for regular
// triangulations".
#pragma once

#include <cstdint>
#include <span>

#include "diagram/patch.hpp"
#include "diagram/triangulation.hpp"

namespace laguerre {

enum class Repair : std::uint8_t {
  kUnchanged,  ///< The triangulation is regular for the new nodes as it is.
  kRepaired,   ///< The result is the regular triangulation for the new nodes.
  kHidden,     ///< Some site is hidden among the new nodes: this is proved, not guessed.
  kGaveUp,     ///< Building anew is quicker.
};

template <int D>
struct Repaired {
  Buffer<Simplex<D>> simplices;
  Marks touched;  ///< the vertices of the simplices that have changed
};

/// Turns `simplices`, a triangulation of all the nodes as they were, into `result`, the regular one
/// of the nodes as they are. Simplices that do not change keep their places.
///
/// The first `sites` nodes are sites, and the sentinels follow. An image is rounded, and can be
/// hidden though its site is not. A patch may hide nodes too.
///
/// Facets that are not regular are flipped in any order, which leaves a few that no flip removes.
/// Those are patched, and so are the simplices that a move has turned over. Every test is exact.
template <int D>
Repair repair(std::span<const Simplex<D>> simplices, NodeSpan<D> nodes, Index sites,
              Repaired<D>& result, const Executor& executor);

}  // namespace laguerre
