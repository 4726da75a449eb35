#include "laguerre/discrete/flow.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <optional>
#include <queue>
#include <utility>

#include "laguerre/errors.hpp"

namespace laguerre::discrete {
namespace {

// Edge 2k is what is left of arc k, and edge 2k + 1 undoes its flow.
class ResidualNetwork {
 public:
  ResidualNetwork(const Arcs& arcs, std::span<const double> supplies)
      : leaving_(supplies.size()),
        supplies_(supplies.begin(), supplies.end()),
        potentials_(supplies.size()),
        distances_(supplies.size(), kUnreached),
        entries_(supplies.size()) {
    for (std::size_t arc = 0; arc < arcs.costs.size(); ++arc) {
      const auto tail = static_cast<std::size_t>(arcs.tails[arc]);
      const auto head = static_cast<std::size_t>(arcs.heads[arc]);
      edges_.push_back({head, arcs.capacities[arc], arcs.costs[arc]});
      edges_.push_back({tail, 0, -arcs.costs[arc]});
      leaving_[tail].push_back(2 * arc);
      leaving_[head].push_back(2 * arc + 1);
      if (arcs.costs[arc] < 0) {
        push(2 * arc, arcs.capacities[arc]);
        supplies_[tail] -= arcs.capacities[arc];
        supplies_[head] += arcs.capacities[arc];
      }
    }
  }

  // Sends what one shortest path carries, or returns false if nothing more can leave the node.
  bool augment(std::size_t source) {
    const auto sink = supplies_[source] > 0 ? nearest_sink(source) : std::nullopt;
    for (const std::size_t node : reached_) {
      if (sink) {
        potentials_[node] += std::max(sink->first - distances_[node], 0.0);
      }
      distances_[node] = kUnreached;
    }
    reached_.clear();
    if (!sink) {
      return false;
    }
    double amount = std::min(supplies_[source], -supplies_[sink->second]);
    for (std::size_t node = sink->second; node != source; node = before(node)) {
      amount = std::min(amount, edges_[entries_[node]].room);
    }
    for (std::size_t node = sink->second; node != source; node = before(node)) {
      push(entries_[node], amount);
    }
    supplies_[source] -= amount;
    supplies_[sink->second] += amount;
    return true;
  }

  [[nodiscard]] Flow flow() const {
    Flow result{{}, potentials_};
    for (std::size_t edge = 1; edge < edges_.size(); edge += 2) {
      result.amounts.push_back(edges_[edge].room);
    }
    return result;
  }

 private:
  static constexpr double kUnreached = std::numeric_limits<double>::infinity();

  struct Edge {
    std::size_t head;
    double room;
    double cost;
  };
  using Arrival = std::pair<double, std::size_t>;  // a distance, and a node

  [[nodiscard]] std::size_t before(std::size_t node) const {
    return edges_[entries_[node] ^ 1U].head;
  }

  void push(std::size_t edge, double amount) {
    edges_[edge].room -= amount;
    edges_[edge ^ 1U].room += amount;
  }

  // Dijkstra's search. The potentials make every cost nonnegative, but for rounding.
  std::optional<Arrival> nearest_sink(std::size_t source) {
    std::priority_queue<Arrival, std::vector<Arrival>, std::greater<>> queue;
    const auto reach = [&](std::size_t node, double distance) {
      if (distances_[node] == kUnreached) {
        reached_.push_back(node);
      }
      distances_[node] = distance;
      queue.emplace(distance, node);
    };
    for (reach(source, 0); !queue.empty();) {
      const auto [distance, node] = queue.top();
      queue.pop();
      if (distance > distances_[node]) {
        continue;
      }
      if (supplies_[node] < 0) {
        return Arrival{distance, node};
      }
      for (const std::size_t at : leaving_[node]) {
        const Edge& edge = edges_[at];
        const double cost = std::max(edge.cost - potentials_[node] + potentials_[edge.head], 0.0);
        if (edge.room > 0 && distance + cost < distances_[edge.head]) {
          reach(edge.head, distance + cost);
          entries_[edge.head] = at;
        }
      }
    }
    return std::nullopt;
  }

  std::vector<Edge> edges_;
  std::vector<std::vector<std::size_t>> leaving_;
  std::vector<double> supplies_;
  std::vector<double> potentials_;
  std::vector<double> distances_;
  std::vector<std::size_t> entries_;  // the edge by which the search came to each node
  std::vector<std::size_t> reached_;
};

}  // namespace

Flow cheapest_flow(const Arcs& arcs, std::span<const double> supplies, const Executor& executor) {
  const auto finite = [](double value) { return std::isfinite(value); };
  const auto amount = [&](double value) { return finite(value) && value >= 0; };
  const auto node = [&](std::int64_t index) { return 0 <= index && index < std::ssize(supplies); };
  const auto all = [&](const auto& values, const auto& test) {
    return values.size() == arcs.costs.size() && std::ranges::all_of(values, test);
  };
  if (!all(arcs.tails, node) || !all(arcs.heads, node) || !all(arcs.capacities, amount) ||
      !all(arcs.costs, finite) || !std::ranges::all_of(supplies, finite)) {
    throw InputError("each arc needs two nodes, a capacity and a cost, and all must be finite");
  }
  ResidualNetwork network(arcs, supplies);
  for (std::size_t source = 0; source < supplies.size(); ++source) {
    while (network.augment(source)) {
      executor.poll();
    }
  }
  return network.flow();
}

}  // namespace laguerre::discrete
