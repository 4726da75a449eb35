// The integrals of monomials about the centre of the ball, in closed form.
//
// Circles and the sphere need only their total angles, which are signed sums over the parts of the
// edges that lie outside the ball. So no arc is traced, the polytope may have any shape, and every
// result is a continuous function of the vertices, also where the ball is tangent to something.
//
// Each result is rounded at the size of the whole ball, so a small part of it loses digits.
#pragma once

#include <vector>

#include "balls/moment_table.hpp"

namespace laguerre::balls {

template <int D>
class BallMoments : public MomentTable<D> {
 public:
  /// Takes a polytope with a volume, for any number of calls of `evaluate`.
  void prepare(const Polytope<double, D>& piece, const Point<D>& centre, double unit);

  /// Integrates up to a degree, in the ball of squared radius `w`. Returns false if it is missed.
  bool evaluate(double w, int degree);

  /// The values of `w` at which the results may not be smooth, in no order.
  void list_breaks(std::vector<double>& breaks) const;

  /// The further such values if the polytope is also cut by another, fixed ball.
  void list_breaks(const Ball<D>& other, std::vector<double>& breaks) const;

 private:
  using Table = MomentTable<D>;
  using Table::chord_, Table::count_, Table::faces_, Table::lines_, Table::on_faces_, Table::place,
      Table::sphere_, Table::table, Table::vertices_, Table::volume_;
  using typename Table::Line, typename Table::Side;

  // A part of a line, with the distances of its ends from the centre.
  struct Stretch {
    double from;
    double to;
    double near;
    double far;
  };

  void add_angles(Side& side, double distance, const Stretch& stretch, double w);
  void add_line(const Line& line, double w);
  bool finish_solid(double w);

  std::vector<double> distances_;
  AngleSum solid_angle_;
  std::vector<double> on_arcs_;
};

}  // namespace laguerre::balls
