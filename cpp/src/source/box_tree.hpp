// A hierarchy of boxes, to find the few items near a region.
#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <vector>

#include "laguerre/executor.hpp"
#include "laguerre/geometry.hpp"

namespace laguerre {

template <int D>
class BoxTree {
 public:
  BoxTree(std::span<const Bounds<D>> boxes, const Executor& executor) {
    std::vector<Index> items(boxes.size());
    std::iota(items.begin(), items.end(), 0);
    nodes_.reserve(2 * boxes.size());
    if (!items.empty()) {
      add(boxes, items, executor);
    }
  }

  /// Visits each item whose box is `wanted`, which must then also hold for the boxes around it.
  template <class Wanted, class Visit>
  void search(const Wanted& wanted, const Visit& visit) const {
    for (Index at = 0; at < std::ssize(nodes_);) {
      const Node& node = nodes_[at];
      if (!wanted(node.box)) {
        at = node.end;
      } else if (++at == node.end) {
        visit(node.item);
      }
    }
  }

 private:
  // Nodes are in depth-first order, and `end` is the first one that is not below this one.
  struct Node {
    Bounds<D> box;
    Index end;
    Index item;
  };

  void add(std::span<const Bounds<D>> boxes, std::span<Index> items, const Executor& executor) {
    constexpr std::size_t kWorthPolling = 1024;
    if (items.size() >= kWorthPolling) {
      executor.poll();
    }
    const std::size_t at = nodes_.size();
    nodes_.push_back({{}, 0, items[0]});
    Bounds<D> centres;
    for (const Index item : items) {
      nodes_[at].box.add(boxes[item]);
      centres.add(boxes[item].centre());
    }
    if (const std::size_t half = items.size() / 2; half > 0) {
      const auto place = [&, axis = centres.longest_axis()](Index item) {
        return boxes[item].lower[axis] + boxes[item].upper[axis];
      };
      std::ranges::nth_element(items, items.begin() + half, {}, place);
      add(boxes, items.first(half), executor);
      add(boxes, items.subspan(half), executor);
    }
    nodes_[at].end = static_cast<Index>(nodes_.size());
  }

  std::vector<Node> nodes_;
};

}  // namespace laguerre
