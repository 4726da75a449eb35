// Which facets of a convex cell may meet a simplex.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "cell/polytope.hpp"
#include "diagram/predicates.hpp"

namespace laguerre {

/// A facet misses the simplex if all its vertices lie beyond one face of it. Each vertex gets a bit
/// for each face, as in Cohen and Sutherland's clipping of lines.
template <int D>
class FacetFilter {
 public:
  /// Returns false if the whole cell misses a positive simplex. Otherwise `near` and `far` then
  /// divide the cell's `planes` into those whose facets may meet the simplex, and the others.
  /// `room` is the distance from which a vertex is clearly beyond a face.
  bool sort(const Polytope<double, D>& cell, std::size_t planes, std::span<const Point<D>> corners,
            double room) {
    if (!classify(cell.vertices, corners, room)) {
      return false;
    }
    faces_.assign(cell.labels.size(), kAllFaces);
    for (const Edge& edge : cell.edges) {
      const auto both = static_cast<Bits>(beyond_[edge.from] & beyond_[edge.to]);
      faces_[edge.right] &= both;
      faces_[D == 3 ? edge.left : edge.right] &= both;
    }
    meets_.assign(planes + 1, 0);  // The last entry takes the walls of the box.
    for (std::size_t face = 0; face < faces_.size(); ++face) {
      meets_[std::min<std::size_t>(cell.labels[face], planes)] |= faces_[face] == 0 ? 1 : 0;
    }
    near_.resize(planes + 1);
    far_.resize(planes + 1);
    near_count_ = 0;
    for (std::size_t plane = 0; plane < planes; ++plane) {
      near_[near_count_] = far_[plane - near_count_] = static_cast<Index>(plane);
      near_count_ += meets_[plane];
    }
    far_.resize(planes - near_count_);
    return true;
  }

  [[nodiscard]] std::span<const Index> near() const { return {near_.data(), near_count_}; }
  [[nodiscard]] std::span<const Index> far() const { return far_; }

 private:
  using Bits = std::uint32_t;
  static constexpr Bits kAllFaces = (1U << (D + 1)) - 1;

  bool classify(std::span<const Point<D>> vertices, std::span<const Point<D>> corners,
                double room) {
    beyond_.resize(vertices.size());
    std::array<Point<D>, D> edges;
    double longest = 0;
    for (int k = 0; k < D; ++k) {
      edges[k] = corners[k + 1] - corners[0];
      longest = std::max(longest, dot(edges[k], edges[k]));
    }
    // These point inwards from the faces at corner 0. The last face's is minus their sum.
    const auto cofactors = cofactors_of<D>(edges);
    const double volume = dot(edges[0], cofactors[0]);
    const double margin = room * (D == 2 ? std::sqrt(longest) : longest);
    const Point<D> origin = corners[0];
    Bits common = kAllFaces;
    for (std::size_t at = 0; at < beyond_.size(); ++at) {
      const Point<D> x = vertices[at] - origin;
      double rest = volume;
      Bits bits = 0;
      for (int k = 0; k < D; ++k) {
        const double depth = dot(cofactors[k], x);
        bits |= static_cast<Bits>(depth < -margin) << k;
        rest -= depth;
      }
      bits |= static_cast<Bits>(rest < -D * margin) << D;
      beyond_[at] = bits;
      common &= bits;
    }
    return common == 0;
  }

  std::vector<Bits> beyond_;  // for each vertex
  std::vector<Bits> faces_;   // for each face, what its vertices share
  std::vector<Bits> meets_;   // for each plane
  std::vector<Index> near_;
  std::vector<Index> far_;
  std::size_t near_count_ = 0;
};

}  // namespace laguerre
