#include "cell/loops.hpp"

#include <numeric>
#include <utility>

namespace laguerre {

template <int D>
void Loops<D>::trace(const Polytope<double, D>& shape) {
  loops_.clear();
  corners_.clear();
  leaving_.assign(shape.vertices.size(), -1);
  place_.assign(shape.vertices.size(), -1);
  if (!shape.solid()) {
    sides_ = shape.edges;
    trace_face(0, sides_);
    return;
  }
  starts_.assign(shape.labels.size() + 2, 0);
  for (const Edge& edge : shape.edges) {
    ++starts_[edge.left + 2];
    ++starts_[edge.right + 2];
  }
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  sides_.resize(2 * shape.edges.size());
  for (const Edge& edge : shape.edges) {
    sides_[starts_[edge.left + 1]++] = edge;
    sides_[starts_[edge.right + 1]++] = {edge.to, edge.from, edge.right, edge.left};
  }
  for (Index face = 0; face < std::ssize(shape.labels); ++face) {
    trace_face(face, {sides_.data() + starts_[face], sides_.data() + starts_[face + 1]});
  }
}

// Walks along unused sides, and closes a loop whenever the path meets itself. As many sides enter
// a vertex as leave it, so a walk ends where it began, and leaves the scratch arrays as they were.
template <int D>
void Loops<D>::trace_face(Index face, std::span<Edge> sides) {
  // The sides from one vertex are chained through `left`, which is no longer needed.
  for (Index at = 0; at < std::ssize(sides); ++at) {
    sides[at].left = std::exchange(leaving_[sides[at].from], at);
  }
  for (const Edge& first : sides) {
    for (Index vertex = first.from; leaving_[vertex] >= 0;) {
      const Edge& side = sides[leaving_[vertex]];
      leaving_[vertex] = side.left;
      place_[vertex] = static_cast<Index>(path_.size());
      path_.push_back({vertex, side.right});
      vertex = side.to;
      if (const Index start = place_[vertex]; start >= 0) {
        if (std::ssize(path_) - start >= 3) {
          const auto begin = static_cast<Index>(corners_.size());
          corners_.insert(corners_.end(), path_.begin() + start, path_.end());
          loops_.push_back({face, begin, static_cast<Index>(corners_.size())});
        }
        for (; std::ssize(path_) > start; path_.pop_back()) {
          place_[path_.back().vertex] = -1;
        }
      }
    }
  }
}

template <int D>
Point<3> Loops<D>::area(const Polytope<double, D>& shape, const Loop& loop) const {
  Point<3> sum{};
  const Point<D>& apex = shape.vertices[corners_[loop.begin].vertex];
  for (Index at = loop.begin + 1; at + 1 < loop.end; ++at) {
    const auto part = cross(shape.vertices[corners_[at].vertex] - apex,
                            shape.vertices[corners_[at + 1].vertex] - apex);
    if constexpr (D == 2) {
      sum[2] += part;
    } else {
      sum += part;
    }
  }
  return 0.5 * sum;
}

template class Loops<2>;
template class Loops<3>;

}  // namespace laguerre
