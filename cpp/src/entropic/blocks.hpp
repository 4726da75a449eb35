// A convex piece as distorted squares or cubes, one at each vertex.
//
// Within a cell no site is better than its own, so shares change quickly only near its faces. In
// the block of a vertex those lie where a coordinate is 0, and a product of graded rules fits.
#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <span>
#include <vector>

#include "cell/loops.hpp"
#include "entropic/rules.hpp"

namespace laguerre::entropic {

/// The multilinear image of [0, 1]^M, where M is 2 or 3. Bit k of a corner's number is its u_k.
template <int D>
struct Block {
  std::array<Point<D>, 8> corners;
  int axes;
  Point<D> normal;  ///< of a square in 3D

  [[nodiscard]] std::span<const Point<D>> used() const {
    return {corners.data(), std::size_t{1} << axes};
  }

  /// Calls `visit(x, size)` for each node of a product rule. Sizes are signed.
  template <class Visit>
  void for_nodes(const std::array<std::span<const Abscissa>, 3>& rules, const Visit& visit) const {
    if (axes == 2) {
      for_square({corners[0], corners[1], corners[2], corners[3]}, rules,
                 [&](const Point<D>& x, const auto& area, double share, double, double) {
                   if constexpr (D == 2) {
                     visit(x, share * area);
                   } else {
                     visit(x, share * dot(area, normal));
                   }
                 });
    } else if constexpr (D == 3) {
      std::array<Point<D>, 4> rises;
      for (int k = 0; k < 4; ++k) {
        rises[k] = corners[k + 4] - corners[k];
      }
      for (const Abscissa& w : rules[2]) {
        std::array<Point<D>, 4> slice;
        for (int k = 0; k < 4; ++k) {
          slice[k] = corners[k] + w.at * rises[k];
        }
        for_square(slice, rules,
                   [&](const Point<D>& x, const Point<D>& area, double share, double u, double v) {
                     const auto rise =
                         mix(mix(rises[0], rises[2], v), mix(rises[1], rises[3], v), u);
                     visit(x, w.share * share * dot(area, rise));
                   });
      }
    }
  }

 private:
  static Point<D> mix(const Point<D>& a, const Point<D>& b, double t) { return a + t * (b - a); }

  template <class Visit>
  static void for_square(const std::array<Point<D>, 4>& square,
                         const std::array<std::span<const Abscissa>, 3>& rules,
                         const Visit& visit) {
    for (const Abscissa& v : rules[1]) {
      const Point<D> from = mix(square[0], square[2], v.at);
      const Point<D> along = mix(square[1], square[3], v.at) - from;
      const auto first = cross(along, square[2] - square[0]);
      const auto change = cross(along, square[3] - square[1]) - first;
      for (const Abscissa& u : rules[0]) {
        visit(from + u.at * along, first + u.at * change, u.share * v.share, u.at, v.at);
      }
    }
  }
};

/// The piece as one block, if it is a box along the axes, as most pixels are.
template <int D>
std::optional<Block<D>> as_box(const Polytope<double, D>& piece);

template <int D>
class Blocks {
 public:
  /// They last until the next call.
  std::span<const Block<D>> of(const Polytope<double, D>& convex);

 private:
  void add_cubes(const Polytope<double, D>& piece, const Point<D>& centre)
    requires(D == 3);

  struct Star {
    Index degree = 0;
    Index sum = 0;  // of the numbers of the vertices around
  };

  Loops<D> loops_;
  std::vector<Star> stars_;
  std::vector<Point<D>> face_centres_;
  std::vector<Block<D>> blocks_;
};

}  // namespace laguerre::entropic
