#include "laguerre/oliker_prussner.hpp"

#include "handles.hpp"
#include "laguerre/relaxation.hpp"

namespace laguerre::bindings {
namespace {

py::array_t<double> copy_of(std::span<const double> values) {
  return to_array<double>(std::vector(values.begin(), values.end()));
}

template <int D>
void bind(py::module_ module, const char* name) {
  using Self = OlikerPrussner<D>;
  py::class_<Self>(module, name)
      .def(py::init([](const SourceHandle<D>& in, const Diagram<D>& diagram,
                       const Array<double>& weights, double inverse_slope, int threads) {
        return run(threads, [&](const Executor& executor) {
          return std::make_unique<Self>(in.source, diagram, values_of(weights), inverse_slope,
                                        executor);
        });
      }))
      .def("weights", [](const Self& self) { return copy_of(self.weights()); })
      .def("masses", [](const Self& self) { return copy_of(self.masses()); })
      .def("moves", &Self::moves)
      .def("evaluations", &Self::evaluations)
      .def("set_weights",
           [](Self& self, const Array<double>& weights, int threads) {
             run(threads, [&](auto& on) { self.set_weights(values_of(weights), on); });
           })
      .def("advance", [](Self& self, int direction, const Array<double>& triggers,
                         const Array<double>& goals, std::int64_t budget, int threads) {
        return run(threads, [&](const Executor& executor) {
          return self.advance(direction, values_of(triggers), values_of(goals), budget, executor);
        });
      });
  module.def("relax", [](const SourceHandle<D>& in, const Diagram<D>& diagram,
                         const Array<double>& weights, const Array<double>& needs,
                         std::int64_t budget, int threads) {
    auto result = run(threads, [&](const Executor& executor) {
      return relax(in.source, diagram, values_of(weights), rows_of<Need>(needs), budget, executor);
    });
    return py::make_tuple(to_array<double>(std::move(result.weights)), result.evaluations,
                          result.complete);
  });
  module.def("neighbour_pairs", [](const Diagram<D>& diagram) {
    std::vector<std::array<Index, 2>> pairs;
    pairs.reserve(diagram.neighbours().entries.size());
    for (Index rank = 0; rank < diagram.size(); ++rank) {
      for (const Neighbour& other : diagram.neighbours()[rank]) {
        pairs.push_back({rank, other.site < diagram.size() ? other.site : rank});
      }
    }
    return to_array<Index>(std::move(pairs));
  });
}

}  // namespace

void bind_moves(const py::module_& module) {
  bind<2>(module, "Moves2");
  bind<3>(module, "Moves3");
}

}  // namespace laguerre::bindings
