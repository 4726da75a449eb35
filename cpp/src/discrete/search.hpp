// Finding the columns that may make a row a good offer, without looking at the others.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "laguerre/discrete/cost.hpp"
#include "laguerre/executor.hpp"

namespace laguerre::discrete {

/// A run of columns in the binary tree that `spatial_order` and `Search` share.
struct Node {
  /// Runs are cut at multiples of this, so that they fill vector registers.
  static constexpr std::size_t kLeaf = 32;

  std::size_t index;
  std::size_t begin;
  std::size_t end;

  [[nodiscard]] std::size_t size() const { return end - begin; }
  [[nodiscard]] std::size_t middle() const {
    return begin + (size() > kLeaf ? (size() + (2 * kLeaf) - 1) / (2 * kLeaf) * kLeaf : size() / 2);
  }
  [[nodiscard]] Node left() const { return {(2 * index) + 1, begin, middle()}; }
  [[nodiscard]] Node right() const { return {(2 * index) + 2, middle(), end}; }
};

/// Lower bounds on the offers of runs of columns, which hold as long as no price falls.
///
/// For a `PointCost` each node keeps the box of its points and a plane that lies below their
/// prices. The plane matters: where mass travels far, prices are steep, and the least price in a
/// box says little. Other costs have no bounds, and all their columns are visited.
class Search {
 public:
  /// The longest run that is ever visited: a few of them fit in the first cache.
  static constexpr std::size_t kLongestRun = 512;

  explicit Search(const Cost& cost);

  [[nodiscard]] bool has_bounds() const { return points_ != nullptr; }

  /// Fits the bounds to max(prices, floor), which must be finite for a `PointCost`.
  void fit(std::span<const double> prices, double floor, const Executor& executor);

  /// Calls `body(begin, end)` on runs, the most promising first, that hold every column whose offer
  /// to `row` is below `limit`. The body may lower the limit. Runs of up to `whole` columns are not
  /// divided further.
  template <class Body>
  void visit(std::size_t row, std::size_t whole, const double& limit, const Body& body) const {
    const std::size_t columns = cost_->columns();
    if (points_ != nullptr) {
      descend({0, 0, columns}, points_->x(row), std::clamp(whole, Node::kLeaf, kLongestRun), limit,
              body);
      return;
    }
    for (std::size_t begin = 0; begin < columns; begin += kLongestRun) {
      body(begin, std::min(columns, begin + kLongestRun));
    }
  }

 private:
  struct Side {
    double centre;
    double half;
    double slope;
  };
  struct Lowest {
    double price;
    double plane;  // The plane's height at the centre of the box.
  };

  template <class Body>
  void descend(const Node& node, const double* x, std::size_t whole, const double& limit,
               const Body& body) const {
    if (node.size() <= whole) {
      body(node.begin, node.end);
      return;
    }
    std::pair near{bound(node.left().index, x), node.left()};
    std::pair far{bound(node.right().index, x), node.right()};
    if (far.first < near.first) {
      std::swap(near, far);
    }
    if (near.first < limit) {
      descend(near.second, x, whole, limit, body);
    }
    if (far.first < limit) {
      descend(far.second, x, whole, limit, body);
    }
  }

  [[nodiscard]] double bound(std::size_t node, const double* x) const;
  [[nodiscard]] double quadratic_bound(std::size_t node, const double* x) const;
  void enclose(const Node& node);
  void fit(const Node& node, std::span<const double> prices, double floor, std::span<double> rest,
           const Executor& executor);

  const Cost* cost_;
  const PointCost* points_;
  std::vector<Side> sides_;  // For each node, one for each axis.
  std::vector<Lowest> lowest_;
};

}  // namespace laguerre::discrete
