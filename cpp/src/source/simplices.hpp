// The sides of simplices, sorted so that those shared by several simplices come together.
#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <tuple>
#include <vector>

#include "laguerre/errors.hpp"
#include "laguerre/geometry.hpp"
#include "pacer.hpp"
#include "permutation.hpp"

namespace laguerre {

/// One side of a simplex with M corners. The simplex's boundary is the sum of `sign` × `corners`.
template <std::size_t M>
struct Side {
  std::array<Index, M - 1> corners;  ///< in increasing order
  Index simplex;
  short opposite;  ///< the corner of the simplex that is left out
  short sign;
};

/// Calls `visit(sides)` for each run of sides that have the same corners.
template <std::size_t M, class Visit>
void for_shared_sides(std::span<const std::array<Index, M>> simplices, const Executor& executor,
                      const Visit& visit) {
  Pacer pacer(executor);
  std::vector<Side<M>> sides;
  sides.reserve(M * simplices.size());
  for (Index at = 0; at < std::ssize(simplices); ++at) {
    for (std::size_t k = 0; k < M; ++k) {
      Side<M> side{{}, at, static_cast<short>(k), 0};
      for (std::size_t m = 0; m + 1 < M; ++m) {
        side.corners[m] = simplices[at][m < k ? m : m + 1];
      }
      side.sign = static_cast<short>(sort_corners(side.corners) * (k % 2 == 0 ? 1 : -1));
      sides.push_back(side);
    }
    pacer.step();
  }
  std::ranges::sort(sides, [&](const Side<M>& a, const Side<M>& b) {
    pacer.step();
    return std::tie(a.corners, a.sign, a.simplex) < std::tie(b.corners, b.sign, b.simplex);
  });
  for (std::size_t begin = 0, end = 0; begin < sides.size(); begin = end) {
    while (end < sides.size() && sides[end].corners == sides[begin].corners) {
      ++end;
    }
    visit(std::span<const Side<M>>(sides).subspan(begin, end - begin));
    pacer.step();
  }
}

template <int D, std::size_t M>
std::array<Point<D>, M> corners_of(std::span<const Point<D>> vertices,
                                   const std::array<Index, M>& simplex) {
  std::array<Point<D>, M> corners;
  for (std::size_t k = 0; k < M; ++k) {
    corners[k] = vertices[simplex[k]];
  }
  return corners;
}

/// The box around each simplex, in coordinates from `origin`.
template <int D, std::size_t M>
std::vector<Bounds<D>> boxes_of(std::span<const Point<D>> vertices,
                                std::span<const std::array<Index, M>> simplices,
                                const Point<D>& origin = {}) {
  std::vector<Bounds<D>> boxes;
  boxes.reserve(simplices.size());
  for (const auto& simplex : simplices) {
    const Bounds<D> box = bounds_of(corners_of(vertices, simplex));
    boxes.push_back({box.lower - origin, box.upper - origin});
  }
  return boxes;
}

/// The box around the vertices in use. Throws InputError if a corner names no vertex.
template <int D, std::size_t M>
Bounds<D> bounds_in_use(std::span<const Point<D>> vertices,
                        std::span<const std::array<Index, M>> simplices) {
  Bounds<D> box;
  for (const auto& simplex : simplices) {
    for (const Index corner : simplex) {
      if (corner < 0 || corner >= std::ssize(vertices) || !std::isfinite(norm(vertices[corner]))) {
        throw InputError("every corner must be the row of a finite vertex");
      }
      box.add(vertices[corner]);
    }
  }
  return box;
}

}  // namespace laguerre
