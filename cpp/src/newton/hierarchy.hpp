// Ever coarser graphs, made by merging nodes that are strongly linked.
#pragma once

#include <span>
#include <vector>

#include "laguerre/laplacian.hpp"

namespace laguerre {

/// Rows to a chunk. Nodes are merged, and smoothed in turn, only within one.
inline constexpr std::size_t kBlock = 4096;

struct Level {
  Level(Rows<Laplacian::Link> links, const Executor& executor);

  [[nodiscard]] std::size_t size() const { return links.size(); }

  Rows<Laplacian::Link> links;
  std::vector<double> degrees;   ///< the sum of each node's strengths
  std::vector<double> inverses;  ///< 1 / degree, or 0 for a node with no link
  Rows<Index> members;           ///< of each node of the next level; a node with no link is in none
};

/// Gaussian elimination that only adds positive numbers, so it is accurate for any strengths.
class DenseFactor {
 public:
  DenseFactor() = default;
  explicit DenseFactor(const Level& level);

  /// Solves in place, with the last node of each component at 0.
  void solve(std::span<double> x) const;

 private:
  std::size_t size_ = 0;
  std::vector<double> shares_;  // row i: the part of node i's strength that goes to each later node
  std::vector<double> pivots_;
};

struct Hierarchy {
  Hierarchy(Rows<Laplacian::Link> links, const Executor& executor);

  std::vector<Level> levels;
  DenseFactor last;
};

}  // namespace laguerre
