// From the integrals of monomials to those of a polynomial density over a cell, its facets and its
// free surface.
#pragma once

#include <span>
#include <vector>

#include "balls/local_moments.hpp"
#include "balls/moments.hpp"
#include "balls/sums.hpp"

namespace laguerre::balls {

/// σ = Σ terms[j] ((s - about) / scale)^j, where s is the squared distance from a centre.
template <int D>
struct Series {
  Point<D> centre{};
  double about = 0;
  double scale = 1;
  std::vector<double> terms;
};

template <int D>
class Integrator {
 public:
  /// Takes a piece, which must outlive the calls below, with monomials about the ball's centre.
  void prepare(const Polytope<double, D>& piece, const Ball<D>& ball);

  /// After `prepare`, takes a smaller ball with the same centre instead.
  void shrink(double square) { ball_.square = square; }

  /// Prepares the piece within a ball, or all of it if that is null, and calls `visit()`.
  ///
  /// Monomials are about a point of the piece if `local`, if it is small beside the ball, or if
  /// `visit` declines those about the centre by returning false. If it declines these too, or the
  /// piece holds too much of the sphere, each half of the piece is offered in turn.
  template <class Visit>
  void for_parts(const Polytope<double, D>& piece, const Ball<D>* ball, bool local,
                 const Visit& visit) {
    const Bounds<D> box = piece.bounds();
    if (ball != nullptr && !local && !ball->dwarfs(box)) {
      prepare(piece, *ball);
      if (visit()) {
        return;
      }
    }
    piece_ = &piece;
    ball_ = ball != nullptr ? *ball : Ball<D>{box.centre(), dot(box.sides(), box.sides())};
    local_ = true;
    if (local_moments_.prepare(piece, ball_) && (local_moments_.empty() || visit())) {
      return;
    }
    const int axis = box.longest_axis();
    const auto plane = Plane<double, D>::below(axis, box.centre()[axis]);
    for (const Plane<double, D>& side : {plane, plane.opposite()}) {
      Polytope<double, D> half = piece;
      clipper_.clip(half, side, kInner);
      if (!half.empty() && half.bounds().sides()[axis] < box.sides()[axis] &&
          (ball == nullptr || !ball->misses(half.bounds()))) {
        for_parts(half, ball, true, visit);
      }
    }
  }

  [[nodiscard]] const Point<D>& origin() const { return moments().origin(); }
  [[nodiscard]] double unit() const { return moments().unit(); }

  /// About how far from the origin monomials are evaluated, along each axis and in the unit.
  [[nodiscard]] Point<D> reach() const;

  /// The sum of the sizes of the density's terms within that reach.
  [[nodiscard]] double size_of_terms();

  /// The density, with a term for each monomial in (x - origin) / unit up to a degree.
  [[nodiscard]] std::span<double> terms(int degree);

  /// Multiplies the density by an affine function.
  void multiply(const Affine<double, D>& factor);

  /// Adds what is prepared, under that density.
  void add(Role role, const Sums<D>& sums);

  /// The same under an affine density.
  void add(const Affine<double, D>& density, Role role, const Sums<D>& sums);

  /// The same with the density times σ, a function of w - s. Its derivative in w goes to the
  /// diagonal.
  void add_series(const Affine<double, D>& density, const Series<D>& sigma, Role role,
                  const Sums<D>& sums);

  /// After `prepare`, the squared radii at which the integrals may not be smooth, in order.
  [[nodiscard]] std::span<const double> breaks(const Ball<D>* wall);

 private:
  [[nodiscard]] const MomentTable<D>& moments() const {
    return local_ ? static_cast<const MomentTable<D>&>(local_moments_) : moments_;
  }
  void set_series(const Affine<double, D>& density, const Series<D>& sigma, bool derivative);
  [[nodiscard]] double product(const double* moments, int axis = -1, int other = -1) const;
  [[nodiscard]] Weighed<D> weigh(const double* moments, double size, bool all) const;
  bool add_cell(Role role, const Sums<D>& sums);

  const std::vector<Monomial<D>>& table_ = monomials<D>();
  BallMoments<D> moments_;
  LocalMoments<D> local_moments_;
  bool local_ = false;
  Clipper<double, D> clipper_;
  const Polytope<double, D>* piece_ = nullptr;
  Ball<D> ball_{};
  int degree_ = 0;
  std::vector<double> terms_;
  std::vector<double> scratch_;
  std::vector<double> breaks_;
};

}  // namespace laguerre::balls
