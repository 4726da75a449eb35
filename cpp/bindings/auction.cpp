// The auction's passes, the test that a full assignment exists, and flows of least cost.
#include "laguerre/discrete/auction.hpp"

#include <cstdint>

#include "convert.hpp"
#include "laguerre/discrete/flow.hpp"
#include "laguerre/discrete/matching.hpp"

namespace laguerre::bindings {

void bind_auction(py::module_ module) {
  using discrete::Auction;
  using discrete::Cost;

  py::class_<Auction>(module, "Auction")
      .def(py::init([](const Cost& cost, const Array<std::int64_t>& capacities, int threads) {
             return run(threads, [&](const Executor& executor) {
               return Auction(cost, values_of(capacities), executor);
             });
           }),
           py::keep_alive<1, 2>())
      .def("restart",
           [](Auction& self, const Array<double>& prices) {
             run(1, [&](const Executor& executor) { self.restart(values_of(prices), executor); });
           })
      .def("run",
           [](Auction& self, double epsilon, double max_margin, std::uint64_t max_bids,
              int threads) {
             return run(threads, [&](const Executor& executor) {
               return self.run(epsilon, max_margin, max_bids, executor);
             });
           })
      .def("assignment",
           [](const Auction& self) { return to_array<std::int64_t>(self.assignment()); })
      .def("prices", [](const Auction& self) { return to_array<double>(self.prices()); })
      .def("slacks", [](const Auction& self) { return to_array<double>(self.slacks()); })
      .def("excesses", [](const Auction& self) { return to_array<double>(self.excesses()); })
      .def("bids", &Auction::bids);
  module.def("cheapest_flow", [](const Array<std::int64_t>& tails, const Array<std::int64_t>& heads,
                                 const Array<double>& capacities, const Array<double>& costs,
                                 const Array<double>& supplies) {
    const discrete::Arcs arcs{values_of(tails), values_of(heads), values_of(capacities),
                              values_of(costs)};
    auto flow = run(1, [&](const Executor& executor) {
      return discrete::cheapest_flow(arcs, values_of(supplies), executor);
    });
    return py::make_tuple(to_array<double>(std::move(flow.amounts)),
                          to_array<double>(std::move(flow.potentials)));
  });
  module.def("crowded_rows", [](const Cost& cost) {
    return to_array<std::int64_t>(
        run(0, [&](const Executor& executor) { return discrete::crowded_rows(cost, executor); }));
  });
}

}  // namespace laguerre::bindings
