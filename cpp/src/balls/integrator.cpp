#include "balls/integrator.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace laguerre::balls {
namespace {

// The unit of length is the radius, but no smaller a part of the piece than this, so that no
// product of coordinates overflows.
constexpr double kLeastUnit = 1e-10;

}  // namespace

template <int D>
void Integrator<D>::prepare(const Polytope<double, D>& piece, const Ball<D>& ball) {
  piece_ = &piece;
  ball_ = ball;
  local_ = false;
  const double furthest = ball.furthest(piece);
  const double square = std::clamp(ball.square, kLeastUnit * kLeastUnit * furthest, furthest);
  moments_.prepare(piece, ball.centre, square > 0 ? std::sqrt(square) : 1);
}

template <int D>
Point<D> Integrator<D>::reach() const {
  return local_ ? local_moments_.reach()
                : filled<double, D>(std::min(std::sqrt(ball_.square) / unit(), 1.0));
}

template <int D>
double Integrator<D>::size_of_terms() {
  const Point<D> corner = reach();
  scratch_.assign(terms_.size(), 1);
  double size = std::abs(terms_[0]);
  for (std::size_t at = 1; at < terms_.size(); ++at) {
    scratch_[at] = scratch_[table_[at].down[table_[at].axis]] * corner[table_[at].axis];
    size += std::abs(terms_[at]) * scratch_[at];
  }
  return size;
}

template <int D>
std::span<double> Integrator<D>::terms(int degree) {
  degree_ = degree;
  terms_.assign(count_monomials<D>(degree), 0);
  return terms_;
}

template <int D>
void Integrator<D>::multiply(const Affine<double, D>& factor) {
  const double value = factor.at(origin());
  if (factor.constant()) {
    std::ranges::for_each(terms_, [&](double& term) { term *= value; });
    return;
  }
  std::swap(terms_, scratch_);
  terms_.assign(count_monomials<D>(++degree_), 0);
  for (std::size_t at = 0; at < scratch_.size(); ++at) {
    terms_[at] += value * scratch_[at];
    for (int k = 0; k < D; ++k) {
      terms_[table_[at].up[k]] += factor.slope[k] * unit() * scratch_[at];
    }
  }
}

// σ or its derivative in w, by Horner's rule in (s - about) / scale, which is quadratic in x.
template <int D>
void Integrator<D>::set_series(const Affine<double, D>& density, const Series<D>& sigma,
                               bool derivative) {
  const Point<D> away = origin() - sigma.centre;
  const double constant = (dot(away, away) - sigma.about) / sigma.scale;
  const Point<D> slope = (2 * unit() / sigma.scale) * away;
  const double curvature = unit() * unit() / sigma.scale;
  const auto term = [&](int j) { return sigma.terms[j] * (derivative ? -j / sigma.scale : 1); };
  int j = static_cast<int>(sigma.terms.size()) - 1;
  terms(0)[0] = term(j);
  while (--j >= (derivative ? 1 : 0)) {
    std::swap(terms_, scratch_);
    terms(degree_ + 2)[0] = term(j);
    for (std::size_t at = 0; at < scratch_.size(); ++at) {
      terms_[at] += constant * scratch_[at];
      for (int k = 0; k < D; ++k) {
        terms_[table_[at].up[k]] += slope[k] * scratch_[at];
        terms_[table_[table_[at].up[k]].up[k]] += curvature * scratch_[at];
      }
    }
  }
  multiply(density);
}

// The integral of the density times up to two coordinates.
template <int D>
double Integrator<D>::product(const double* moments, int axis, int other) const {
  double sum = 0;
  for (int at = 0; at < std::ssize(terms_); ++at) {
    const int once = axis < 0 ? at : table_[at].up[axis];
    sum += terms_[at] * moments[other < 0 ? once : table_[once].up[other]];
  }
  return sum;
}

template <int D>
Weighed<D> Integrator<D>::weigh(const double* moments, double size, bool all) const {
  Weighed<D> result{size * moments[0], size * product(moments)};
  for (int k = 0; k < D && all; ++k) {
    result.first[k] = size * unit() * product(moments, k);
  }
  return result;
}

template <int D>
bool Integrator<D>::add_cell(Role role, const Sums<D>& sums) {
  const bool all = sums.integrals.all();
  const int degree = degree_ + (all ? 2 : 0);
  const MomentTable<D>& table = moments();
  const double square = unit() * unit();
  sums.cell.pacer().step(piece_->edges.size() * terms_.size());
  if (local_) {
    local_moments_.evaluate(degree);
  } else if (!moments_.evaluate(ball_.square / square, degree)) {
    return false;
  }
  const double area = D == 2 ? unit() : square;
  const double volume = area * unit();
  const Point<D> corner = reach();
  sums.terms += size_of_terms() * volume * corner[0] * corner[1] * (D == 3 ? corner[D - 1] : 1);
  std::array<Point<D>, D> second{};
  for (int i = 0; i < D && all; ++i) {
    for (int j = sums.details != nullptr ? 0 : i; j <= i; ++j) {
      second[i][j] = volume * square * product(table.volume(), i, j);
    }
  }
  sums.add_volume(origin(), weigh(table.volume(), volume, all), second, role);
  for (Index face = 0; face < std::ssize(piece_->labels); ++face) {
    const Index label = piece_->labels[face];
    if (const double* const moments = table.face(face); moments && sums.wants_face(label)) {
      const bool reversed =
          label >= 0 && dot(sums.cell.planes()[label].normal, table.normal(face)) < 0;
      sums.add_face(label, origin(), weigh(moments, reversed ? -area : area, all), role);
    }
  }
  return true;
}

template <int D>
void Integrator<D>::add(Role role, const Sums<D>& sums) {
  if (add_cell(role, sums) && moments().sphere()[0] != 0) {
    const double size = std::sqrt(ball_.square) * (D == 2 ? 1 : unit());
    sums.add_sphere(ball_, origin(), weigh(moments().sphere(), size, sums.integrals.all()), role);
  }
}

template <int D>
void Integrator<D>::add(const Affine<double, D>& density, Role role, const Sums<D>& sums) {
  terms(0)[0] = 1;
  multiply(density);
  add(role, sums);
}

template <int D>
void Integrator<D>::add_series(const Affine<double, D>& density, const Series<D>& sigma, Role role,
                               const Sums<D>& sums) {
  set_series(density, sigma, false);
  if (!add_cell(role, sums)) {
    return;
  }
  const double scale = D == 2 ? 1 : unit();
  if (moments().sphere()[0] != 0) {
    // On a free surface σ is 0.
    const Weighed<D> sphere = weigh(moments().sphere(), std::sqrt(ball_.square) * scale, false);
    sums.add_sphere(ball_, origin(), {sphere.size, role.free ? 0 : sphere.mass}, role);
  }
  set_series(density, sigma, true);
  sums.add_diagonal(origin() - sigma.centre, 1,
                    weigh(moments().volume(), scale * unit() * unit(), sums.integrals.all()));
}

template <int D>
std::span<const double> Integrator<D>::breaks(const Ball<D>* wall) {
  breaks_.assign(1, 0);
  moments_.list_breaks(breaks_);
  if (wall != nullptr) {
    moments_.list_breaks(
        {(1 / unit()) * (wall->centre - origin()), wall->square / (unit() * unit())}, breaks_);
  }
  std::ranges::for_each(breaks_, [&](double& square) { square *= unit() * unit(); });
  std::ranges::sort(breaks_);
  return breaks_;
}

template class Integrator<2>;
template class Integrator<3>;

}  // namespace laguerre::balls
