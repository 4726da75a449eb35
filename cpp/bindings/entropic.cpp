#include "laguerre/entropic.hpp"

#include "handles.hpp"

namespace laguerre::bindings {
namespace {

template <int D>
py::tuple smooth(const SourceHandle<D>& in, const Diagram<D>& diagram, const Array<double>& weights,
                 const Array<double>& targets, double eta, double accuracy, bool overlaps,
                 int threads) {
  SmoothedCells cells = run(threads, [&](const Executor& executor) {
    return smooth_cells(*in.source, diagram, values_of(weights), values_of(targets),
                        {eta, accuracy, overlaps}, executor);
  });
  std::vector<Index> sites(cells.overlaps.entries.size());
  std::vector<double> masses(sites.size());
  for (std::size_t at = 0; at < sites.size(); ++at) {
    sites[at] = cells.overlaps.entries[at].site;
    masses[at] = cells.overlaps.entries[at].mass;
  }
  return py::make_tuple(to_array<double>(std::move(cells.masses)),
                        to_array<double>(std::move(masses)), to_array<Index>(std::move(sites)),
                        to_array<std::int64_t>(std::move(cells.overlaps.starts)));
}

}  // namespace

void bind_entropic(py::module_ module) {
  module.def("smooth_cells", smooth<2>).def("smooth_cells", smooth<3>);
}

}  // namespace laguerre::bindings
