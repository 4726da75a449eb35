// Discrete costs and their transforms, from which Sinkhorn's iteration is made.
#include <cstddef>
#include <cstdint>
#include <utility>

#include "convert.hpp"
#include "laguerre/discrete/cost.hpp"
#include "laguerre/discrete/grid.hpp"
#include "laguerre/discrete/network.hpp"
#include "laguerre/discrete/transform.hpp"

namespace laguerre::bindings {
namespace {

using discrete::Cost;

std::reference_wrapper<const Cost> unwrap(const Cost& cost) { return cost; }
std::span<const std::size_t> unwrap(const Array<std::size_t>& shape) { return values_of(shape); }

// Binds a function of a cost, or of a grid's shape, that gives one number for each row.
template <class Subject, auto function>
py::array_t<double> for_each_row(const Subject& subject, const Array<double>& prices, double eta,
                                 double neglect, int threads) {
  return to_array<double>(run(threads, [&](const Executor& executor) {
    return function(unwrap(subject), values_of(prices), {eta, neglect}, executor);
  }));
}

py::tuple to_arrays(discrete::Shares&& shares) {
  return py::make_tuple(to_array<double>(std::move(shares.values)),
                        to_array<std::int32_t>(std::move(shares.columns)),
                        to_array<std::int64_t>(std::move(shares.starts)));
}

py::object shares(const Cost& cost, const Array<double>& prices, double eta, double neglect,
                  double threshold, std::size_t limit, int threads) {
  auto found = run(threads, [&](const Executor& executor) {
    return discrete::shares(cost, values_of(prices), {eta, neglect}, threshold, limit, executor);
  });
  if (!found) {
    return py::none();
  }
  return to_arrays(std::move(*found));
}

py::tuple sample_shares(const Cost& cost, const Array<double>& prices, double eta, double neglect,
                        double heavy, double light, int threads) {
  auto sample = run(threads, [&](const Executor& executor) {
    return discrete::sample_shares(cost, values_of(prices), {eta, neglect}, {heavy, light},
                                   executor);
  });
  return py::make_tuple(to_arrays(std::move(sample.shares)),
                        to_array<double>(std::move(sample.odds)));
}

void bind_network(const py::module_& module) {
  using discrete::Network;
  py::class_<Network>(module, "Network")
      .def(py::init([](const Array<std::int32_t>& first, const Array<std::int32_t>& second,
                       const Array<double>& weights, const Array<double>& ground) {
        return run(1, [&](const Executor& executor) {
          return Network(values_of(first), values_of(second), values_of(weights), values_of(ground),
                         executor);
        });
      }))
      .def("solve",
           [](const Network& self, const Array<double>& right, double tolerance, int max_steps) {
             return to_array<double>(run(1, [&](const Executor& executor) {
               return self.solve(values_of(right), tolerance, max_steps, executor);
             }));
           });
}

}  // namespace

void bind_sinkhorn(py::module_ module) {
  const py::class_<Cost> base(module, "Cost");
  py::class_<discrete::MatrixCost, Cost>(module, "MatrixCost")
      .def(py::init([](const Array<double>& values) {
             return discrete::MatrixCost(values_of(values), values.shape(1));
           }),
           py::arg("values").noconvert(), py::keep_alive<1, 2>());
  py::class_<discrete::PointCost, Cost>(module, "PointCost")
      .def(py::init([](const Array<double>& x, const Array<double>& y, const Array<double>& periods,
                       double power) {
        return discrete::PointCost(values_of(x), values_of(y), values_of(periods), power);
      }));
  module.def("spatial_order", [](const Array<double>& points) {
    return to_array<std::int64_t>(run(1, [&](const Executor& executor) {
      return discrete::spatial_order(values_of(points), points.shape(1), executor);
    }));
  });
  module.def("transform", for_each_row<Cost, discrete::transform>);
  module.def("mean_costs", for_each_row<Cost, discrete::mean_costs>);
  module.def("grid_transform", for_each_row<Array<std::size_t>, discrete::grid_transform>);
  module.def("grid_mean_costs", for_each_row<Array<std::size_t>, discrete::grid_mean_costs>);
  module.def("shares", shares);
  module.def("sample_shares", sample_shares);
  bind_network(module);
}

}  // namespace laguerre::bindings
