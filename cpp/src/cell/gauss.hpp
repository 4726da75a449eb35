// Gauss rules on simplices.
#pragma once

#include <array>
#include <vector>

namespace laguerre {

/// A node in barycentric coordinates, of which unused ones are 0. A rule's shares sum to 1.
struct GaussNode {
  std::array<double, 4> coordinates;
  double share;
};

/// A rule with positive shares on a simplex of dimension 0 to 3, exact up to degree `order`.
std::vector<GaussNode> gauss_rule(int dimension, int order);

}  // namespace laguerre
