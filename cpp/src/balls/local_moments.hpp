// The integrals of monomials about a point of the part itself, for a part much smaller than the
// ball.
//
// Nothing of the size of the ball is subtracted, so no digits are lost however far away its centre
// is. Edges are integrated in closed form. The arcs, and the patch of the sphere between them, are
// nearly flat, and short Gauss rules integrate them to rounding.
//
// No arc is traced here either. On each face, signed arcs run from one of the points at which an
// edge crosses the sphere to each of the others, and whole turns make up the total angle. The patch
// is the signed sum of the fans from one point of the sphere, its pole, to all arcs.
#pragma once

#include <optional>
#include <vector>

#include "balls/moment_table.hpp"

namespace laguerre::balls {

template <int D>
class LocalMoments : public MomentTable<D> {
 public:
  /// Takes a polytope with a volume. Returns false if the patch may be too wide for a fan, which
  /// cannot be so in 2D, nor for a polytope that is small beside the ball.
  [[nodiscard]] bool prepare(const Polytope<double, D>& piece, const Ball<D>& ball);

  /// Whether the ball misses the polytope.
  [[nodiscard]] bool empty() const { return !(extent_ > 0); }

  /// About how far from the origin monomials are evaluated, along each axis and in the unit.
  [[nodiscard]] Point<D> reach() const { return (0.5 / extent_) * box_.sides(); }

  /// Integrates up to a degree.
  void evaluate(int degree);

 private:
  using Table = MomentTable<D>;
  using Table::chord_, Table::count_, Table::faces_, Table::lines_, Table::on_faces_, Table::place,
      Table::sphere_, Table::table, Table::vertices_, Table::volume_;
  using typename Table::Line, typename Table::Side;

  // A circle, by one of its points and the radius to that. In 2D all arcs are those of face 0.
  struct Circle {
    Point<D> start;
    Point<D> radial;
    double angle = 0;  // of its arcs so far
  };
  struct Arc {
    Point<D> start;
    Point<D> radial;
    Point<D> gap;  // by which rounding would make it miss its end
    double angle;
    double count;  // how many times it runs along the boundary, which may be negative
    Index face;
  };

  [[nodiscard]] double power(const Point<D>& x) const { return power_ + dot(x, x - 2.0 * centre_); }
  [[nodiscard]] Point<D> turned(Index face, const Point<D>& radial) const;
  [[nodiscard]] Point<D> radial_at(Index face, const Point<D>& x) const;
  bool cut(Line& line);
  void add_outside(const Edge& edge, const Point<D>& from, const Point<D>& to);
  void add_crossing(const Edge& edge, const Point<D>& x, double sign);
  void add_arc(Index face, const Point<D>& end, double angle, double count);
  void add_whole_turns(Index face);
  [[nodiscard]] bool fits_a_fan(const Bounds<D>& box);
  void bound_arcs();
  void move_origin();
  const Point<D>& hub(Index face, const Point<D>& x);
  void add_monomials(const Point<D>& x, double flux, double* inside, double area);
  void integrate_arc(const Arc& arc, int degree);
  void add_fan(const Point<D>& x, const Point<D>& step, int nodes)
    requires(D == 3);

  Point<D> centre_{};
  double radius_ = 0;
  double power_ = 0;   // of the origin, with respect to the sphere
  double span_ = 0;    // of the patch, from the pole
  double extent_ = 0;  // of the part
  std::vector<std::optional<Circle>> circles_;
  std::vector<Arc> arcs_;
  std::vector<Point<D>> hubs_;  // a point of each face's part in the ball
  Bounds<D> box_;
};

}  // namespace laguerre::balls
