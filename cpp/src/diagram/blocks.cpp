#include "diagram/blocks.hpp"

#include <algorithm>
#include <cstdint>
#include <functional>
#include <ranges>
#include <utility>
#include <vector>

#include "diagram/patch.hpp"

namespace laguerre {
namespace {

// Fewer nodes than this make one block. With more blocks, more nodes are triangulated twice.
template <int D>
constexpr std::size_t kWorthHalving = D == 2 ? 8'000 : 16'000;
constexpr std::size_t kLargestBlock = 300'000;
// From so many nodes on, memory that is kept for reuse would raise the peak noticeably.
constexpr std::size_t kWorthRoom = 50'000;

template <int D>
struct Block {
  std::vector<Index> nodes;
  std::vector<Bounds<D>> beyond;  // boxes that hold the other blocks' nodes
  Buffer<Simplex<D>> simplices;
};

// A plane parts any two blocks, so their simplices do not overlap.
template <int D>
void halve(NodeSpan<D> nodes, Block<D> block, std::size_t most, std::vector<Block<D>>& blocks) {
  if (block.nodes.size() <= most) {
    blocks.push_back(std::move(block));
    return;
  }
  Bounds<D> box;
  for (const Index node : block.nodes) {
    box.add(nodes[node].point);
  }
  const auto key = [&, axis = box.longest_axis()](Index node) {
    return std::pair(nodes[node].point[axis], node);
  };
  Buffer<std::pair<double, Index>> keys(block.nodes.size());
  std::ranges::transform(block.nodes, keys.begin(), key);
  std::ranges::nth_element(keys, keys.begin() + std::ssize(keys) / 2);
  const auto median = keys[keys.size() / 2];
  std::array<Block<D>, 2> halves;
  std::array<Bounds<D>, 2> boxes;
  for (const Index node : block.nodes) {
    const int side = key(node) < median ? 0 : 1;
    halves[side].nodes.push_back(node);
    boxes[side].add(nodes[node].point);
  }
  for (int side = 0; side < 2; ++side) {
    halves[side].beyond = block.beyond;
    halves[side].beyond.push_back(boxes[1 - side]);
    halve(nodes, std::move(halves[side]), most, blocks);
  }
}

// Whether the simplex's circumsphere meets one of the boxes. Weights are ignored: they mostly vary
// smoothly, and then change little in which nodes are in conflict with a simplex.
template <int D>
bool reaches(NodeSpan<D> nodes, const Simplex<D>& simplex, std::span<const Bounds<D>> boxes) {
  const Point<D>& apex = nodes[simplex.vertices[0]].point;
  const Point<D> a = nodes[simplex.vertices[1]].point - apex;
  const Point<D> b = nodes[simplex.vertices[2]].point - apex;
  Point<D> radius;
  if constexpr (D == 2) {
    radius = (0.5 / cross(a, b)) *
             (dot(a, a) * Point<2>{{b[1], -b[0]}} + dot(b, b) * Point<2>{{-a[1], a[0]}});
  } else {
    const Point<D> c = nodes[simplex.vertices[3]].point - apex;
    radius = (0.5 / dot(a, cross(b, c))) *
             (dot(a, a) * cross(b, c) + cross(a, dot(c, c) * b - dot(b, b) * c));
  }
  const Point<D> centre = apex + radius;
  return std::ranges::any_of(boxes, [&](const Bounds<D>& box) {
    Point<D> gap;
    for (int k = 0; k < D; ++k) {
      gap[k] = std::max({0.0, box.lower[k] - centre[k], centre[k] - box.upper[k]});
    }
    return !(dot(gap, gap) > 1.001 * dot(radius, radius));
  });
}

// The triangulations of all blocks side by side. Marks the vertices of each simplex that another
// block's nodes may be in conflict with.
template <int D>
Buffer<Simplex<D>> side_by_side(NodeSpan<D> nodes, std::span<const Index> sentinels,
                                std::vector<Block<D>> blocks, Marks& marks,
                                const Executor& executor) {
  const auto outer = [&](Index vertex) {
    return sentinels.front() <= vertex && vertex <= sentinels.back();
  };
  executor.for_chunks(blocks.size(), 1, [&](std::size_t at, std::size_t /*end*/) {
    Block<D>& block = blocks[at];
    Triangulation<double, D> triangulation;
    triangulation.insert(nodes, sentinels, executor);
    triangulation.insert(nodes, block.nodes, executor);
    block.simplices = triangulation.simplices(executor);
    for (const Simplex<D>& simplex : block.simplices) {
      if (std::ranges::any_of(simplex.vertices, outer) ||
          reaches<D>(nodes, simplex, block.beyond)) {
        for (const Index vertex : simplex.vertices | std::views::filter(std::not_fn(outer))) {
          marks[vertex] = 1;
        }
      }
    }
  });
  if (nodes.size() > kLargestBlock) {
    trim_heap();
  }
  std::vector<Index> firsts{0};
  for (const Block<D>& block : blocks) {
    firsts.push_back(firsts.back() + static_cast<Index>(block.simplices.size()));
  }
  Buffer<Simplex<D>> result;
  result.reserve(firsts.back() + firsts.back() / 64);  // A patch seldom adds more.
  result.resize(firsts.back());
  executor.for_chunks(blocks.size(), 1, [&](std::size_t at, std::size_t /*end*/) {
    const Buffer<Simplex<D>> own = std::move(blocks[at].simplices);
    std::ranges::transform(own, result.begin() + firsts[at], [&](Simplex<D> simplex) {
      for (Index& other : simplex.across) {
        other += other == kNone ? 0 : firsts[at];
      }
      return simplex;
    });
  });
  return result;
}

}  // namespace

template <int D>
Buffer<Simplex<D>> triangulate_in_blocks(NodeSpan<D> nodes, std::span<const Index> sentinels,
                                         std::span<const Index> which, const Executor& executor) {
  if (which.size() >= kWorthHalving<D>) {
    if (which.size() >= kWorthRoom) {
      trim_heap();  // CGAL's own structures are the largest of all, and come from `malloc`.
    }
    std::vector<Block<D>> blocks;
    halve<D>(nodes, {{which.begin(), which.end()}, {}, {}},
             std::min(which.size() - 1, kLargestBlock), blocks);
    Marks marks(nodes.size());
    auto simplices = side_by_side<D>(nodes, sentinels, std::move(blocks), marks, executor);
    patch<D>(simplices, nodes, sentinels, marks, executor);
    return simplices;
  }
  Triangulation<double, D> triangulation;
  triangulation.insert(nodes, sentinels, executor);
  triangulation.insert(nodes, which, executor);
  return triangulation.simplices(executor);
}

template Buffer<Simplex<2>> triangulate_in_blocks<2>(NodeSpan<2>, std::span<const Index>,
                                                     std::span<const Index>, const Executor&);
template Buffer<Simplex<3>> triangulate_in_blocks<3>(NodeSpan<3>, std::span<const Index>,
                                                     std::span<const Index>, const Executor&);

}  // namespace laguerre
