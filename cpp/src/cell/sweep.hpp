// A parallel loop over the cells of a diagram.
#pragma once

#include <algorithm>
#include <memory>

#include "cell/cutter.hpp"
#include "headroom.hpp"
#include "laguerre/source.hpp"

namespace laguerre {

/// Cells to a chunk: enough chunks for many threads, and long enough for a cutter's memory to pay.
inline std::size_t cells_per_chunk(std::size_t count) {
  return std::clamp<std::size_t>(count / 32, 32, 2048);
}

/// Has a cutter integrate one cell after another, on one thread.
template <class T, int D>
class CellIntegrator {
 public:
  CellIntegrator(const Cutters<T, D>& cutters, const Domain<D>& domain, const Diagram<D>& diagram,
                 bool all, const Executor& executor)
      : executor_(executor), cutter_(cutters()), cell_(diagram, domain), integrals_(cell_, all) {
    cell_.pacer() = Pacer(executor);
    if (!all) {
      cell_.allow_corners();
    }
  }

  /// Calls `visit(rank, integrals)` unless the site is hidden.
  template <class Visit>
  void integrate(Index rank, const Visit& visit) {
    require_headroom<T>((D + 1) * cell_.diagram().neighbours()[rank].size());
    if (cell_.select(rank)) {
      integrals_.reset();
      cutter_->integrate(cell_, integrals_);
      visit(rank, integrals_);
    }
    if (kIsExact<T> || ++count_ % 32 == 0) {
      executor_.poll();
    }
  }

 private:
  const Executor& executor_;
  std::unique_ptr<Cutter<T, D>> cutter_;
  Cell<T, D> cell_;
  Integrals<T, D> integrals_;
  std::size_t count_ = 0;
};

/// Calls `visit(rank, integrals)` for each site that is not hidden.
template <class T, int D, class Visit>
void sweep(const Cutters<T, D>& cutters, const Domain<D>& domain, const Diagram<D>& diagram,
           bool all, const Executor& executor, const Visit& visit) {
  const std::size_t grain = kIsExact<T> ? 16 : cells_per_chunk(diagram.size());
  executor.for_chunks(diagram.size(), grain, [&](std::size_t begin, std::size_t end) {
    require_headroom<T>();
    CellIntegrator<T, D> integrator(cutters, domain, diagram, all, executor);
    for (auto rank = static_cast<Index>(begin); rank < static_cast<Index>(end); ++rank) {
      integrator.integrate(rank, visit);
    }
  });
}

}  // namespace laguerre
