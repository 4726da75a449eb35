#include <limits>

#include "cell/sweep.hpp"
#include "laguerre/tessellation.hpp"

namespace laguerre {

template <int D>
Cells<D> integrate_cells(const Source<D>& source, const Diagram<D>& diagram,
                         const Executor& executor) {
  const std::vector<double> zeros(diagram.size());
  const auto nowhere = filled<double, D>(std::numeric_limits<double>::quiet_NaN());
  Cells<D> cells{zeros, zeros, std::vector(diagram.size(), nowhere), zeros};
  const Point<D> origin = source.domain().bounds.centre();
  source.integrate(diagram, true, executor, [&](Index rank, const CellIntegrals<double, D>& sums) {
    const Index row = diagram.sites().rows[rank];
    cells.volumes[row] = std::max(sums.volume, 0.0);
    if (sums.mass > 0) {
      cells.masses[row] = sums.mass;
      cells.costs[row] = sums.cost;
      for (int k = 0; k < D; ++k) {
        cells.centroids[row][k] = sums.moment[k] / sums.mass + origin[k];
      }
      cells.centroids[row] += diagram.sites().unwrapping(rank);
    }
  });
  return cells;
}

template <int D>
ExactCells integrate_exactly(const Source<D>& source, const Diagram<D>& diagram,
                             const Executor& executor) {
  ExactCells cells{std::vector<Rational>(diagram.size()), std::vector<Rational>(diagram.size())};
  sweep<Rational, D>(source.exact_cutters(), source.domain(), diagram, false, executor,
                     [&](Index rank, const CellIntegrals<Rational, D>& sums) {
                       cells.masses[diagram.sites().rows[rank]] = sums.mass;
                       cells.volumes[diagram.sites().rows[rank]] = sums.volume;
                     });
  return cells;
}

template Cells<2> integrate_cells(const Source<2>&, const Diagram<2>&, const Executor&);
template Cells<3> integrate_cells(const Source<3>&, const Diagram<3>&, const Executor&);
template ExactCells integrate_exactly(const Source<2>&, const Diagram<2>&, const Executor&);
template ExactCells integrate_exactly(const Source<3>&, const Diagram<3>&, const Executor&);

}  // namespace laguerre
