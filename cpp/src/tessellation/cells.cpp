#include <algorithm>
#include <limits>
#include <memory>
#include <utility>

#include "cell/sweep.hpp"
#include "laguerre/tessellation.hpp"

namespace laguerre {
namespace {

// In rationals one cell of many pixels or simplices can take minutes, so each piece is a place to
// stop.
template <int D>
class Interruptible : public Cutter<Rational, D>, private Sink<Rational, D> {
 public:
  Interruptible(std::unique_ptr<Cutter<Rational, D>> cutter, const Executor& executor)
      : cutter_(std::move(cutter)), executor_(executor) {}

  void cut(Cell<Rational, D>& cell, Sink<Rational, D>& sink) override {
    sink_ = &sink;
    cutter_->cut(cell, *this);
  }

 private:
  void add(const Polytope<Rational, D>& piece, const Affine<Rational, D>& density,
           bool convex) override {
    executor_.poll();
    sink_->add(piece, density, convex);
  }

  std::unique_ptr<Cutter<Rational, D>> cutter_;
  const Executor& executor_;
  Sink<Rational, D>* sink_ = nullptr;
};

// Also calls `visit(rank, integrals)` for each site that is not hidden.
template <int D, class Visit>
Cells<D> gather_cells(const Source<D>& source, const Diagram<D>& diagram, const Executor& executor,
                      const Visit& visit) {
  const std::vector<double> zeros(diagram.size());
  const auto nowhere = filled<double, D>(std::numeric_limits<double>::quiet_NaN());
  Cells<D> cells{zeros, zeros, std::vector(diagram.size(), nowhere), zeros};
  const Point<D> origin = source.domain().bounds.centre();
  const Bounds<D> box = source.domain().unrolled(1);
  source.integrate(diagram, true, executor, [&](Index rank, const CellIntegrals<double, D>& sums) {
    visit(rank, sums);
    const Index row = diagram.sites().rows[rank];
    cells.volumes[row] = std::max(sums.volume, 0.0);
    if (sums.mass > 0) {
      cells.masses[row] = sums.mass;
      // In a sliver both sums are all rounding.
      cells.costs[row] = diagram.bilinear() ? sums.cost : std::max(sums.cost, 0.0);
      for (int k = 0; k < D; ++k) {
        cells.centroids[row][k] =
            std::clamp(sums.moment[k] / sums.mass + origin[k], box.lower[k], box.upper[k]);
      }
      if (source.domain().wraps()) {
        cells.centroids[row] += diagram.sites().unwrapping(rank);
      }
    }
  });
  return cells;
}

}  // namespace

template <int D>
Cells<D> integrate_cells(const Source<D>& source, const Diagram<D>& diagram,
                         const Executor& executor) {
  return gather_cells(source, diagram, executor, [](Index /*rank*/, const auto& /*sums*/) {});
}

template <int D>
Cells<D> integrate_cells(const Source<D>& source, const Diagram<D>& diagram, FacetSides& sides,
                         const Executor& executor) {
  const auto& starts = diagram.neighbours().starts;
  sides.sizes.resize(starts[diagram.size()]);
  sides.volumes.assign(diagram.size(), 0);
  return gather_cells(source, diagram, executor, [&](Index rank, const auto& sums) {
    sides.volumes[rank] = sums.volume;
    std::ranges::transform(sums.facets, sides.sizes.begin() + starts[rank], [](const auto& facet) {
      return FacetSides::Sizes{facet.area, facet.mass};
    });
  });
}

template <int D>
ExactCells integrate_exactly(const Source<D>& source, const Diagram<D>& diagram,
                             const Executor& executor) {
  require_headroom<Rational>(2 * static_cast<std::size_t>(diagram.size()));
  ExactCells cells{std::vector<Rational>(diagram.size()), std::vector<Rational>(diagram.size())};
  const auto cutters = [&, plain = source.exact_cutters()] {
    return std::make_unique<Interruptible<D>>(plain(), executor);
  };
  sweep<Rational, D>(cutters, source.domain(), diagram, false, executor,
                     [&](Index rank, const CellIntegrals<Rational, D>& sums) {
                       cells.masses[diagram.sites().rows[rank]] = sums.mass;
                       cells.volumes[diagram.sites().rows[rank]] = sums.volume;
                     });
  return cells;
}

template Cells<2> integrate_cells(const Source<2>&, const Diagram<2>&, const Executor&);
template Cells<3> integrate_cells(const Source<3>&, const Diagram<3>&, const Executor&);
template Cells<2> integrate_cells(const Source<2>&, const Diagram<2>&, FacetSides&,
                                  const Executor&);
template Cells<3> integrate_cells(const Source<3>&, const Diagram<3>&, FacetSides&,
                                  const Executor&);
template ExactCells integrate_exactly(const Source<2>&, const Diagram<2>&, const Executor&);
template ExactCells integrate_exactly(const Source<3>&, const Diagram<3>&, const Executor&);

}  // namespace laguerre
