// A parallel loop over the cells of a diagram.
#pragma once

#include <algorithm>

#include "cell/cutter.hpp"
#include "headroom.hpp"
#include "laguerre/source.hpp"

namespace laguerre {

/// Cells to a chunk: enough chunks for many threads, and long enough for a cutter's memory to pay.
inline std::size_t cells_per_chunk(std::size_t count) {
  return std::clamp<std::size_t>(count / 32, 32, 2048);
}

/// Calls `visit(rank, integrals)` for each site that is not hidden.
template <class T, int D, class Visit>
void sweep(const Cutters<T, D>& cutters, const Domain<D>& domain, const Diagram<D>& diagram,
           bool all, const Executor& executor, const Visit& visit) {
  const std::size_t grain = kIsExact<T> ? 16 : cells_per_chunk(diagram.size());
  executor.for_chunks(diagram.size(), grain, [&](std::size_t begin, std::size_t end) {
    require_headroom<T>();
    const auto cutter = cutters();
    Cell<T, D> cell(diagram, domain);
    cell.pacer() = Pacer(executor);
    if (!all) {
      cell.allow_corners();
    }
    Integrals<T, D> integrals(cell, all);
    for (auto rank = static_cast<Index>(begin); rank < static_cast<Index>(end); ++rank) {
      require_headroom<T>((D + 1) * diagram.neighbours()[rank].size());
      if (cell.select(rank)) {
        integrals.reset();
        cutter->integrate(cell, integrals);
        visit(rank, integrals);
      }
      if (kIsExact<T> || rank % 32 == 0) {
        executor.poll();
      }
    }
  });
}

}  // namespace laguerre
