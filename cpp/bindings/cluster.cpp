#include "laguerre/cluster.hpp"

#include "handles.hpp"

namespace laguerre::bindings {
namespace {

py::tuple to_columns(Couplings links) {
  return py::make_tuple(to_array<Index>(std::move(links.from)),
                        to_array<Index>(std::move(links.to)),
                        to_array<double>(std::move(links.strengths)));
}

template <int D>
void bind_block(py::module_& module, py::class_<BlockLaplacian>& laplacian) {
  module.def("restricted", [](const SourceHandle<D>& whole, const Array<Index>& places) {
    return SourceHandle<D>{make_restricted(whole.source, values_of(places))};
  });
  module.def("outline", [](const Diagram<D>& diagram, const Array<Index>& ranks,
                           const Array<Index>& places, int threads) {
    auto all = run(threads, [&](auto& on) {
      return outline(diagram, values_of(ranks), values_of(places), on);
    });
    return py::make_tuple(to_array<Index>(std::move(all.rims)),
                          to_array<double>(std::move(all.corners)));
  });
  laplacian.def(py::init([](const Diagram<D>& diagram, const Array<double>& conductances,
                            const Array<Index>& places, const BlockLaplacian* like, int threads) {
    return run(threads, [&](auto& on) {
      return BlockLaplacian(diagram, values_of(conductances), values_of(places), like, on);
    });
  }));
}

}  // namespace

void bind_cluster(py::module_ module) {
  using Self = const BlockLaplacian&;
  py::class_<BlockLaplacian> laplacian(module, "BlockLaplacian");
  bind_block<2>(module, laplacian);
  bind_block<3>(module, laplacian);
  laplacian.def("crossings", [](Self self) { return to_columns(self.crossings()); })
      .def("contracted", [](Self self) { return to_columns(self.contracted()); })
      .def("shrink", &BlockLaplacian::shrink)
      .def("groups", [](Self self) { return copy_to_array<Index>(self.groups()); })
      .def("diagonal",
           [](Self self) {
             return to_array<double>(std::vector(self.diagonal().begin(), self.diagonal().end()));
           })
      .def("multiply",
           [](Self self, const Array<double>& x, int threads) {
             return to_array<double>(
                 run(threads, [&](auto& on) { return self.multiply(values_of(x), on); }));
           })
      .def("smooth", [](Self self, const Array<double>& b, int threads) {
        return to_array<double>(
            run(threads, [&](auto& on) { return self.smooth(values_of(b), on); }));
      });
}

}  // namespace laguerre::bindings
