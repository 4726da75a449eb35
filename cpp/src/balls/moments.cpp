#include "balls/moments.hpp"

#include <algorithm>
#include <cmath>

namespace laguerre::balls {
namespace {

// Adds a flat side of a region to the two boundary terms that `complete` starts from.
template <int D>
void add_side(std::span<const Monomial<D>> table, const double* side, const Point<D>& outward,
              double distance, double* inside, double* round) {
  inside[0] += distance * side[0];
  for (std::size_t at = 1; at < table.size(); ++at) {
    const int k = table[at].axis;
    inside[at] += distance * side[at];
    round[at] -= outward[k] * side[table[at].down[k]];
  }
}

// A region of dimension `dim` is bounded by flat sides and by a circle or sphere of radius r about
// p = height · normal. With I its integrals, R those over the round part divided by r, and S those
// over a side at distance d with outward normal ν, the fields (x - p) x^α and e_k x^α give
//   (dim + |α|) I[α] = Σ d S[α] + r² R[α] + I[<p, ∇x^α>],
//   R[α + e_k] = p_k R[α] + I[∂_k x^α, along the region] - Σ ν_k S[α].
// `round[0]` must be known.
template <int D>
void complete(std::span<const Monomial<D>> table, int dim, const Point<D>& normal, double height,
              double square, double* inside, double* round) {
  inside[0] = (inside[0] + square * round[0]) / dim;
  for (std::size_t at = 1; at < table.size(); ++at) {
    const int k = table[at].axis;
    const int below = table[at].down[k];
    const Monomial<D>& lower = table[below];
    round[at] += lower.exponents[k] * inside[lower.down[k]];
    if (dim < D) {
      round[at] += normal[k] * (height * round[below] - derivative_along(normal, lower, inside));
      inside[at] += height * derivative_along(normal, table[at], inside);
    }
    inside[at] = (inside[at] + square * round[at]) / (dim + table[at].degree);
  }
}

}  // namespace

template <int D>
void BallMoments<D>::prepare(const Polytope<double, D>& piece, const Point<D>& centre,
                             double unit) {
  this->set_polytope(piece, centre, unit);
  distances_.resize(vertices_.size());
  std::ranges::transform(vertices_, distances_.begin(), norm<D>);
}

// A stretch of an edge spans the angle θ about the foot of its face. Of the triangle between them,
// the part outside the ball has the solid angle θ · clamp(height / radius, -1, 1) - ∫ height/|x|
// dθ.
template <int D>
inline void BallMoments<D>::add_angles(Side& side, double distance, const Stretch& stretch,
                                       double w) {
  const auto [from, to, near, far] = stretch;
  const double square = distance * distance;
  const double x = square + from * to;
  const double y = distance * (to - from);
  if constexpr (D == 2) {
    solid_angle_.add(x, y);
  } else {
    const double height = side.height;
    const double real = square * near * far + height * height * from * to;
    const double imaginary = distance * height * (from * far - to * near);
    if (height * height < w) {
      side.outside.add(x, y);
      solid_angle_.add(real, imaginary);
    } else {
      // These two angles have opposite signs, so their sum is within a half turn too.
      const double along = height > 0 ? y : -y;
      solid_angle_.add(x * real - along * imaginary, x * imaginary + along * real);
    }
  }
}

template <int D>
void BallMoments<D>::add_line(const Line& line, double w) {
  const Stretch whole{line.from, line.to, distances_[line.edge.from], distances_[line.edge.to]};
  const double half = w > line.square ? std::sqrt(w - line.square) : 0;
  const double from = std::max(line.from, -half);
  const double to = std::min(line.to, half);
  const bool met = from < to;
  const double radius = met ? std::sqrt(w) : 0;
  if (met) {
    this->integrate_chord(line, from, to);
  }
  const auto add_to = [&](Side& side, const Point<D>& outward, double* inside, double* round) {
    const double distance = dot(outward, line.foot);
    if (!met) {
      add_angles(side, distance, whole, w);
      return;
    }
    side.met = true;
    add_side<D>(table(), chord_.data(), outward, distance, inside, round);
    if (line.from < from) {
      add_angles(side, distance, {line.from, from, whole.near, radius}, w);
    }
    if (to < line.to) {
      add_angles(side, distance, {to, line.to, radius, whole.far}, w);
    }
  };
  this->for_faces_of(line, [&](Index face, const Point<D>& outward) {
    if constexpr (D == 2) {
      add_to(faces_[face], outward, volume_.data(), sphere_.data());
      for (int at = 0; met && at < count_; ++at) {
        on_faces_[place(face) + at] += chord_[at];
      }
    } else {
      add_to(faces_[face], outward, &on_faces_[place(face)], &on_arcs_[place(face)]);
    }
  });
}

// Completes the faces, and adds them as the sides of the solid. Returns whether the ball meets one.
template <int D>
bool BallMoments<D>::finish_solid(double w) {
  const double inverse_radius = 1 / std::sqrt(w);
  double solid_angle = solid_angle_.value();
  bool met = false;
  for (Index face = 0; face < std::ssize(faces_); ++face) {
    Side& side = faces_[face];
    const double square = std::max(w - side.height * side.height, 0.0);
    if (side.anchor < 0 || (square == 0 && !side.met)) {
      continue;
    }
    const double angle = side.outside.value();
    solid_angle += side.height * inverse_radius * angle;
    double* const inside = &on_faces_[place(face)];
    double* const round = &on_arcs_[place(face)];
    round[0] = side.met ? angle : whole_turns(angle);
    side.met = side.met || round[0] != 0;
    if (side.met) {
      met = true;
      complete<D>(table(), 2, side.normal, side.height, square, inside, round);
      add_side<D>(table(), inside, side.normal, side.height, volume_.data(), sphere_.data());
    }
  }
  sphere_[0] = (met ? solid_angle : 2 * whole_turns(solid_angle / 2)) / inverse_radius;
  return met;
}

template <int D>
bool BallMoments<D>::evaluate(double w, int degree) {
  this->clear(degree);
  on_arcs_.assign(D == 3 ? on_faces_.size() : 0, 0);
  solid_angle_ = {};
  for (Side& side : faces_) {
    side.met = false;
    side.outside = {};
  }
  for (const Line& line : lines_) {
    add_line(line, w);
  }
  bool met = false;
  if constexpr (D == 2) {
    met = std::ranges::any_of(faces_, &Side::met);
    sphere_[0] = met ? solid_angle_.value() : whole_turns(solid_angle_.value());
  } else {
    met = finish_solid(w);
  }
  complete<D>(table(), D, {}, 0, w, volume_.data(), sphere_.data());
  return met || sphere_[0] != 0;
}

template <int D>
void BallMoments<D>::list_breaks(std::vector<double>& breaks) const {
  for (const double distance : distances_) {
    breaks.push_back(distance * distance);
  }
  for (const Line& line : lines_) {
    if (line.from < 0 && 0 < line.to) {
      breaks.push_back(line.square);
    }
  }
  for (const Side& side : faces_) {
    if (side.anchor >= 0) {
      breaks.push_back(side.height * side.height);
    }
  }
}

template <int D>
void BallMoments<D>::list_breaks(const Ball<D>& other, std::vector<double>& breaks) const {
  // The nearest and the furthest point of a circle or sphere, in a plane at some height.
  const auto add_extremes = [&](double height, double away, double square) {
    for (const double sign : {-1.0, 1.0}) {
      if (square > 0) {
        breaks.push_back(height * height + std::pow(away + sign * std::sqrt(square), 2));
      }
    }
  };
  add_extremes(0, norm(other.centre), other.square);
  const auto add_section = [&](const Point<D>& foot, const Point<D>& nearest) {
    const Point<D> across = other.centre - nearest;
    add_extremes(norm(foot), norm(nearest - foot), other.square - dot(across, across));
  };
  for (const Line& line : lines_) {
    add_section(line.foot, line.foot + dot(other.centre, line.along) * line.along);
  }
  for (const Side& side : faces_) {
    if (side.anchor >= 0) {
      const double above = dot(other.centre, side.normal) - side.height;
      add_section(side.height * side.normal, other.centre - above * side.normal);
    }
  }
}

template class BallMoments<2>;
template class BallMoments<3>;

}  // namespace laguerre::balls
