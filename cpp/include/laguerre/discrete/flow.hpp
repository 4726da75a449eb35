// Flows of least cost in a small network, by successive shortest paths. Amounts are real numbers.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "laguerre/executor.hpp"

namespace laguerre::discrete {

/// Arc k carries from 0 to `capacities[k]` from the node `tails[k]` to the node `heads[k]`, at
/// `costs[k]` for each unit. Costs may be negative, and all numbers are finite.
struct Arcs {
  std::span<const std::int64_t> tails;
  std::span<const std::int64_t> heads;
  std::span<const double> capacities;
  std::span<const double> costs;
};

/// The potentials p prove that no flow with the same balance at each node costs less: an arc is
/// full if p[tail] - p[head] is above its cost, and empty if that is below.
struct Flow {
  std::vector<double> amounts;     ///< on each arc
  std::vector<double> potentials;  ///< of each node, raised from 0 only as far as the flow needs
};

/// Sends the positive `supplies` to the nodes with negative ones, as far as the arcs allow.
Flow cheapest_flow(const Arcs& arcs, std::span<const double> supplies, const Executor& executor);

}  // namespace laguerre::discrete
