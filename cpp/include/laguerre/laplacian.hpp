// Linear systems in the Laplacian of a weighted graph, solved by multigrid.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "laguerre/executor.hpp"
#include "laguerre/geometry.hpp"
#include "laguerre/rows.hpp"

namespace laguerre {

struct Hierarchy;

/// (L x)_i = unit · Σ strength · (x_i - x_j) over the links of node i.
///
/// Strengths have single precision, which is plenty for a Newton step. Constants are still exactly
/// in the kernel. Solving is quickest when nodes with close numbers are close in the graph.
class Laplacian {
 public:
  struct Link {
    Index node = 0;
    float strength = 0;  ///< zero or positive, and the same in both directions
  };

  struct Solution {
    std::vector<double> x;
    int iterations;
    double residual;  ///< as a part of the first one
  };

  Laplacian(Rows<Link> links, double unit, const Executor& executor);

  [[nodiscard]] std::size_t size() const;
  [[nodiscard]] std::vector<double> diagonal() const;

  /// The connected component of each node, numbered from 0 in order of their first nodes.
  [[nodiscard]] std::vector<Index> components() const;

  /// Conjugate gradients on L x = b, where b sums to 0 on each component. They stop when the
  /// residual, divided by `scales` entry by entry, has shrunk by `tolerance` in the 2-norm.
  [[nodiscard]] Solution solve(std::span<const double> b, std::span<const double> scales,
                               double tolerance, int most_iterations,
                               const Executor& executor) const;

 private:
  std::shared_ptr<const Hierarchy> hierarchy_;
  double unit_;
};

}  // namespace laguerre
