#include "laguerre/moves.hpp"

#include "handles.hpp"

namespace laguerre::bindings {
namespace {

py::array_t<double> copy_of(std::span<const double> values) {
  return to_array<double>(std::vector(values.begin(), values.end()));
}

template <int D>
void bind(const py::module_& module, const char* name) {
  using Self = Moves<D>;
  py::class_<Self>(module, name)
      .def(py::init([](const SourceHandle<D>& in, const Diagram<D>& diagram,
                       const Array<double>& weights, double ease, int threads) {
        return run(threads, [&](const Executor& executor) {
          return std::make_unique<Self>(in.source, diagram, values_of(weights), ease, executor);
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
}

}  // namespace

void bind_moves(const py::module_& module) {
  bind<2>(module, "Moves2");
  bind<3>(module, "Moves3");
}

}  // namespace laguerre::bindings
