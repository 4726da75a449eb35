#include "laguerre/sphere.hpp"

#include "handles.hpp"

namespace laguerre::bindings {
namespace {

Cap cap_of(const Array<double>& axis, double half_angle) {
  return {{{axis.at(0), axis.at(1), axis.at(2)}}, half_angle};
}

}  // namespace

void bind_sphere(py::module_ module) {
  module.def("cap", [](const Array<double>& axis, double half_angle) {
    return SourceHandle<3>{make_sphere(cap_of(axis, half_angle))};
  });
  module.def("reflector_gradient", [](const Array<double>& axis, double half_angle,
                                      const Diagram<3>& diagram, int threads) {
    const Cap cap = cap_of(axis, half_angle);
    return to_array<double>(
        run(threads, [&](auto& on) { return reflector_gradient(cap, diagram, on); }));
  });
}

}  // namespace laguerre::bindings
