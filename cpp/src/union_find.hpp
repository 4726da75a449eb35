// Disjoint sets.
#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "laguerre/geometry.hpp"

namespace laguerre {

class UnionFind {
 public:
  explicit UnionFind(std::size_t count) : parents_(count) {
    std::iota(parents_.begin(), parents_.end(), 0);
  }

  /// The lowest member of the set.
  Index root(Index member) {
    while (parents_[member] != member) {
      member = parents_[member] = parents_[parents_[member]];
    }
    return member;
  }

  void join(Index a, Index b) {
    const Index first = root(a);
    const Index second = root(b);
    parents_[std::max(first, second)] = std::min(first, second);
  }

 private:
  std::vector<Index> parents_;
};

}  // namespace laguerre
