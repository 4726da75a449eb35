#include "entropic/blocks.hpp"

#include <algorithm>
#include <cmath>

namespace laguerre::entropic {
namespace {

// Calls `visit(before, corner, after)` around a loop.
template <class Corner, class Visit>
void for_turns(std::span<const Corner> corners, const Visit& visit) {
  for (std::size_t at = 0, count = corners.size(); at < count; ++at) {
    visit(corners[(at + count - 1) % count], corners[at], corners[(at + 1) % count]);
  }
}

}  // namespace

template <int D>
std::optional<Block<D>> as_box(const Polytope<double, D>& piece) {
  if (piece.flat || piece.vertices.size() != 1 << D) {
    return std::nullopt;
  }
  const Bounds<D> box = piece.bounds();
  Block<D> block{{}, D, {}};
  unsigned found = 0;
  for (const Point<D>& vertex : piece.vertices) {
    unsigned corner = 0;
    for (int k = 0; k < D; ++k) {
      const double below = vertex[k] - box.lower[k];
      const double above = box.upper[k] - vertex[k];
      if (std::min(below, above) > 1e-9 * (below + above)) {
        return std::nullopt;
      }
      corner |= below > above ? 1U << k : 0;
    }
    block.corners[corner] = vertex;
    found |= 1U << corner;
  }
  return found + 1 == 1U << (1U << D) ? std::optional(block) : std::nullopt;
}

template <int D>
std::span<const Block<D>> Blocks<D>::of(const Polytope<double, D>& convex) {
  blocks_.clear();
  loops_.trace(convex);
  Point<D> centre{};
  for (const Edge& edge : convex.edges) {
    centre += (0.5 / convex.edges.size()) * (convex.vertices[edge.from] + convex.vertices[edge.to]);
  }
  if (!convex.solid()) {
    for (const auto& loop : loops_.all()) {
      for_turns(loops_.corners(loop), [&](const auto& before, const auto& at, const auto& after) {
        const Point<D>& vertex = convex.vertices[at.vertex];
        blocks_.push_back({{vertex, 0.5 * (vertex + convex.vertices[after.vertex]),
                            0.5 * (vertex + convex.vertices[before.vertex]), centre},
                           2,
                           convex.normal});
      });
    }
  } else if constexpr (D == 3) {
    add_cubes(convex, centre);
  }
  return blocks_;
}

// Where three edges meet at every vertex, each has a cube that reaches to the middles of its edges
// and faces. Otherwise each corner of each face has a pyramid: a cube whose top is one point.
template <int D>
void Blocks<D>::add_cubes(const Polytope<double, D>& piece, const Point<D>& centre)
  requires(D == 3)
{
  stars_.assign(piece.vertices.size(), {});
  for (const Edge& edge : piece.edges) {
    stars_[edge.from] = {stars_[edge.from].degree + 1, stars_[edge.from].sum + edge.to};
    stars_[edge.to] = {stars_[edge.to].degree + 1, stars_[edge.to].sum + edge.from};
  }
  bool simple = true;
  Index last_face = -1;
  face_centres_.resize(piece.labels.size());
  for (const auto& loop : loops_.all()) {
    Point<D> sum{};
    for_turns(loops_.corners(loop), [&](const auto& before, const auto& at, const auto&) {
      sum += piece.vertices[at.vertex];
      simple &= stars_[at.vertex].degree == 3 && before.across != at.across;
    });
    face_centres_[loop.face] = (1.0 / (loop.end - loop.begin)) * sum;
    simple &= std::exchange(last_face, loop.face) != loop.face && loop.end - loop.begin > 2;
  }
  for (const auto& loop : loops_.all()) {
    for_turns(loops_.corners(loop), [&](const auto& before, const auto& at, const auto& after) {
      const Point<D>& vertex = piece.vertices[at.vertex];
      const auto towards = [&](Index other) { return 0.5 * (vertex + piece.vertices[other]); };
      Block<D> block{{vertex, towards(before.vertex), towards(after.vertex),
                      face_centres_[loop.face], centre, centre, centre, centre},
                     3,
                     {}};
      if (simple) {
        block.corners[4] = towards(stars_[at.vertex].sum - before.vertex - after.vertex);
        block.corners[5] = face_centres_[before.across];
        block.corners[6] = face_centres_[at.across];
      }
      if (!simple || loop.face < std::min(before.across, at.across)) {
        blocks_.push_back(block);
      }
    });
  }
}

template std::optional<Block<2>> as_box(const Polytope<double, 2>&);
template std::optional<Block<3>> as_box(const Polytope<double, 3>&);
template class Blocks<2>;
template class Blocks<3>;

}  // namespace laguerre::entropic
