// The integrals of monomials over the part of a polytope that lies in a ball: what the two ways of
// finding them have in common.
//
// Both use the divergence theorem, from edges to faces and from faces to the volume. They differ in
// the origin of the monomials, which is the centre of the ball in moments.hpp, and lies within the
// part itself in local_moments.hpp.
#pragma once

#include <span>
#include <vector>

#include "balls/angle.hpp"
#include "balls/ball.hpp"
#include "balls/monomials.hpp"
#include "cell/polytope.hpp"

namespace laguerre::balls {

/// Each result is a list with an entry for each monomial in (x - origin) / unit. Lengths, areas and
/// volumes are in that unit too.
template <int D>
class MomentTable {
 public:
  [[nodiscard]] const Point<D>& origin() const { return origin_; }
  [[nodiscard]] double unit() const { return unit_; }

  [[nodiscard]] const double* volume() const { return volume_.data(); }

  /// Over the spherical part of the boundary, divided by the radius.
  [[nodiscard]] const double* sphere() const { return sphere_.data(); }

  /// Over a face, or null if the ball misses it.
  [[nodiscard]] const double* face(Index number) const {
    return faces_[number].met ? &on_faces_[place(number)] : nullptr;
  }

  /// A face's outward unit normal.
  [[nodiscard]] const Point<D>& normal(Index number) const { return faces_[number].normal; }

 protected:
  struct Line {
    Point<D> along;  // of unit length
    Point<D> foot;   // the point of the whole line that is nearest to the origin
    double square;   // of the foot's distance
    double from;     // where the edge starts and ends, from the foot
    double to;
    Edge edge;
  };
  struct Side {
    Point<D> normal{};  // 0 for a face that has no area
    double height = 0;
    Index anchor = -1;
    double extent = 0;  // the largest square of a distance from the anchor
    bool met = false;
    AngleSum outside;  // about the centre of its circle, of the edges' parts outside the ball
  };

  /// Finds the vertices, lines and faces of a polytope with a volume.
  void set_polytope(const Polytope<double, D>& piece, const Point<D>& origin, double unit);

  /// Sets all integrals up to a degree to 0.
  void clear(int degree);

  /// Fills `chord_` with the integrals over a part of a line.
  void integrate_chord(const Line& line, double from, double to);

  /// Calls `visit(face, outward)` for the faces of which a line is a side, with the unit normal of
  /// the line within each. In 2D that is the polygon itself, but the face is the line's own.
  template <class Visit>
  void for_faces_of(const Line& line, const Visit& visit) const {
    if constexpr (D == 2) {
      visit(line.edge.right, Point<2>{{line.along[1], -line.along[0]}});
    } else {
      for (const auto& [face, sign] : {std::pair(line.edge.left, 1.0), {line.edge.right, -1.0}}) {
        const Point<D> outward = sign * cross(line.along, faces_[face].normal);
        // An edge that does not lie along its face is as short as a rounding, or the face has no
        // area.
        if (dot(outward, outward) > 0.75) {
          visit(face, outward);
        }
      }
    }
  }

  [[nodiscard]] std::span<const Monomial<D>> table() const {
    return std::span(table_).first(count_);
  }
  [[nodiscard]] std::size_t place(Index face) const {
    return static_cast<std::size_t>(face) * count_;
  }

  // NOLINTBEGIN(*-non-private-member-variables-in-classes): the two methods fill them.
  Point<D> origin_{};
  double unit_ = 1;
  int count_ = 1;
  std::vector<Point<D>> vertices_;
  std::vector<Line> lines_;
  std::vector<Side> faces_;
  std::vector<double> chord_;
  std::vector<double> on_faces_;
  std::vector<double> volume_;
  std::vector<double> sphere_;
  // NOLINTEND(*-non-private-member-variables-in-classes)

 private:
  void find_normals(const Polytope<double, D>& piece);

  const std::vector<Monomial<D>>& table_ = monomials<D>();
  std::vector<double> powers_;
};

}  // namespace laguerre::balls
