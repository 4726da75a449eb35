// The edges of a polytope, put in order around its faces.
#pragma once

#include <span>
#include <vector>

#include "cell/polytope.hpp"

namespace laguerre {

/// Simple loops that bound the faces of a polyhedron, or a polygon. Holes run clockwise.
template <int D>
class Loops {
 public:
  struct Corner {
    Index vertex;
    Index across;  ///< the face beyond the edge that starts here; in a polygon, that edge
  };
  struct Loop {
    Index face;
    Index begin;
    Index end;
  };

  /// Replaces the loops by those of `shape`. The loops of one face follow each other.
  void trace(const Polytope<double, D>& shape);

  [[nodiscard]] std::span<const Loop> all() const { return loops_; }
  [[nodiscard]] std::span<const Corner> corners(const Loop& loop) const {
    return {corners_.data() + loop.begin, corners_.data() + loop.end};
  }

  /// The loop's area times its normal. In 2D that is along the third axis.
  [[nodiscard]] Point<3> area(const Polytope<double, D>& shape, const Loop& loop) const;

 private:
  void trace_face(Index face, std::span<Edge> sides);

  std::vector<Loop> loops_;
  std::vector<Corner> corners_;
  std::vector<Edge> sides_;
  std::vector<Index> starts_;
  std::vector<Index> leaving_;  // for each vertex, an unused side that starts there
  std::vector<Index> place_;    // for each vertex, where it stands in the path
  std::vector<Corner> path_;
};

}  // namespace laguerre
