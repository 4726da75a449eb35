#include "balls/local_moments.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "balls/rule.hpp"
#include "numbers.hpp"

namespace laguerre::balls {
namespace {

// Longer arcs are divided.
constexpr double kLongestArc = kFullTurn / 8;
// As a part of the radius, how far a patch may reach from its pole.
constexpr double kWidestFan = 0.5;
constexpr int kMostNodes = 24;

const std::vector<LineNode>& rule_with(int nodes) {
  static const auto rules = [] {
    std::vector<std::vector<LineNode>> all;
    for (int count = 1; count <= kMostNodes; ++count) {
      all.push_back(line_rule(count));
    }
    return all;
  }();
  return rules[std::min(nodes, kMostNodes) - 1];
}

// For a polynomial of some degree along a curve that bends by an angle of at most 1. Each node
// beyond those that a straight line needs gains the factor (bend / 8)².
int nodes_for(int degree, double bend) {
  const double extra = std::log(kEpsilon) / (2 * std::log(std::clamp(bend, 1e-9, 1.0) / 8));
  return (degree + 3) / 2 + static_cast<int>(std::ceil(extra));
}

// The way along a circle from the end of `radial`, given that and the same turned by a right angle.
template <int D>
Point<D> way_round(const Point<D>& radial, const Point<D>& turned, double angle) {
  const double sine = std::sin(angle / 2);
  return (2 * sine) * (std::cos(angle / 2) * turned - sine * radial);
}

}  // namespace

template <int D>
Point<D> LocalMoments<D>::turned([[maybe_unused]] Index face, const Point<D>& radial) const {
  if constexpr (D == 2) {
    return {{-radial[1], radial[0]}};
  } else {
    return cross(faces_[face].normal, radial);
  }
}

// From the centre of a face's circle to a point of that face.
template <int D>
Point<D> LocalMoments<D>::radial_at(Index face, const Point<D>& x) const {
  const Point<D> normal = D == 2 ? Point<D>{} : faces_[face].normal;
  return x - centre_ - dot(x - centre_, normal) * normal;
}

// Shortens a line to its chord, if it has one. Only the vertices say whether an end is a crossing,
// so each face has as many crossings into the ball as out of it, whatever the rounding.
template <int D>
bool LocalMoments<D>::cut(Line& line) {
  const Point<D>& first = vertices_[line.edge.from];
  const Point<D>& last = vertices_[line.edge.to];
  const bool enters = power(first) >= 0;
  const bool leaves = power(last) >= 0;
  if (!enters && !leaves) {
    return true;
  }
  const double middle = dot(centre_, line.along);
  const double product = power(line.foot);
  const double half = std::sqrt(std::max(middle * middle - product, 0.0));
  if (enters && leaves && !(half > 0 && line.from < middle && middle < line.to)) {
    add_outside(line.edge, first, last);
    return false;
  }
  const double far = middle + std::copysign(half, middle);
  const double near = half > 0 ? product / far : far;
  if (enters) {
    line.from = std::clamp(std::min(near, far), line.from, line.to);
    add_outside(line.edge, first, line.foot + line.from * line.along);
    add_crossing(line.edge, line.foot + line.from * line.along, 1);
  }
  if (leaves) {
    line.to = std::clamp(std::max(near, far), line.from, line.to);
    add_outside(line.edge, line.foot + line.to * line.along, last);
    add_crossing(line.edge, line.foot + line.to * line.along, -1);
  }
  return true;
}

template <int D>
void LocalMoments<D>::add_outside(const Edge& edge, const Point<D>& from, const Point<D>& to) {
  const auto add_to = [&](Index face, double sign) {
    const Point<D> radial = radial_at(face, from);
    faces_[face].outside.add(dot(radial, radial + (to - from)),
                             sign * dot(turned(face, radial), to - from));
  };
  add_to(edge.left, 1);
  if constexpr (D == 3) {
    add_to(edge.right, -1);
  }
}

// The sign is 1 where the edge enters the ball, so that an arc of its left face ends there.
template <int D>
void LocalMoments<D>::add_crossing(const Edge& edge, const Point<D>& x, double sign) {
  const auto add_to = [&](Index face, double count) {
    if (std::optional<Circle>& circle = circles_[face]; !circle) {
      circle = {x, radial_at(face, x)};
    } else {
      const Point<D>& radial = circle->radial;
      const Point<D> step = x - circle->start;
      add_arc(face, x, std::atan2(dot(turned(face, radial), step), dot(radial, radial + step)),
              count);
    }
  };
  add_to(edge.left, sign);
  if constexpr (D == 3) {
    add_to(edge.right, -sign);
  }
}

// From the start of the face's circle.
template <int D>
void LocalMoments<D>::add_arc(Index face, const Point<D>& end, double angle, double count) {
  Circle& circle = circles_[face].value();  // NOLINT(*-unchecked-optional-access)
  circle.angle += count * angle;
  const int parts = 1 + static_cast<int>(std::abs(angle) / kLongestArc);
  Arc arc{circle.start, circle.radial, {}, angle / parts, count, face};
  for (int part = 1; part <= parts; ++part) {
    const Point<D> way = way_round(arc.radial, turned(face, arc.radial), arc.angle);
    arc.gap = part == parts ? end - arc.start - way : Point<D>{};
    arcs_.push_back(arc);
    arc.start += way;
    arc.radial += way;
  }
}

template <int D>
void LocalMoments<D>::add_whole_turns(Index face) {
  Side& side = faces_[face];
  std::optional<Circle>& circle = circles_[face];
  if (D == 3 && side.anchor < 0) {
    return;
  }
  const double turns = whole_turns(side.outside.value() - (circle ? circle->angle : 0)) / kFullTurn;
  if (turns == 0) {
    return;
  }
  if (!circle) {
    const Point<D>& corner = vertices_[D == 2 ? 0 : side.anchor];
    const Point<D> outwards = radial_at(face, corner);
    const Point<D> middle = corner - outwards;
    if (power(middle) >= 0 || !(norm(outwards) > 0)) {
      return;
    }
    const Point<D> radial = (std::sqrt(-power(middle)) / norm(outwards)) * outwards;
    circle = {middle + radial, radial};
  }
  add_arc(face, circle->start, kFullTurn, turns);
}

// The patch is the side of its arcs that does not have the point opposite the pole.
template <int D>
bool LocalMoments<D>::fits_a_fan(const Bounds<D>& box) {
  span_ = 0;
  if (arcs_.empty()) {
    return !box.contains(Ball<D>{centre_, radius_ * radius_}.bounds());
  }
  const Point<D> pole = arcs_[0].start;
  for (const Arc& arc : arcs_) {
    span_ = std::max(span_, norm(arc.start - pole) + std::abs(arc.angle) * norm(arc.radial));
  }
  const Point<D> opposite = 2.0 * centre_ - pole;
  return span_ < kWidestFan * radius_ && !box.widened(span_).contains({opposite, opposite});
}

// Arcs and fans bulge, and signed ones may do so beyond the polytope.
template <int D>
void LocalMoments<D>::bound_arcs() {
  for (const Arc& arc : arcs_) {
    const Point<D> half = way_round(arc.radial, turned(arc.face, arc.radial), arc.angle / 2);
    for (const Point<D>& x : {arc.start, arc.start + half}) {
      box_.add(x);
      if constexpr (D == 3) {
        const Point<D> way = 0.5 * (x - arcs_[0].start);
        box_.add(x - way + (dot(way, way) / (2 * radius_ * radius_)) * (x - way - centre_));
      }
    }
  }
}

// To the middle of the part, whose extent becomes the unit.
template <int D>
void LocalMoments<D>::move_origin() {
  const Point<D> shift = box_.centre();
  const double scale = 1 / extent_;
  this->origin_ += this->unit_ * shift;
  this->unit_ *= extent_;
  centre_ = scale * (centre_ - shift);
  radius_ *= scale;
  span_ *= scale;
  for (Line& line : lines_) {
    const double ahead = dot(shift, line.along);
    line.foot = scale * (line.foot - shift + ahead * line.along);
    line.from = scale * (line.from - ahead);
    line.to = scale * (line.to - ahead);
  }
  for (Arc& arc : arcs_) {
    arc.start = scale * (arc.start - shift);
    arc.radial = scale * arc.radial;
    arc.gap = scale * arc.gap;
  }
}

template <int D>
bool LocalMoments<D>::prepare(const Polytope<double, D>& piece, const Ball<D>& ball) {
  // From the point of its box that is nearest to the centre, powers are rounded as the weight is.
  const Bounds<D> box = piece.bounds();
  const Point<D> nearest = ball.nearest(box);
  const double unit = std::min(box.longest_side(), std::sqrt(ball.square));
  extent_ = 0;
  if (!(unit > 0)) {
    return true;
  }
  this->set_polytope(piece, nearest, unit);
  const Point<D> away = ball.centre - nearest;
  centre_ = (1 / unit) * away;
  radius_ = std::sqrt(ball.square) / unit;
  power_ = (dot(away, away) - ball.square) / (unit * unit);
  circles_.assign(D == 2 ? 1 : faces_.size(), {});
  arcs_.clear();
  box_ = {};
  std::size_t chords = 0;
  for (Line line : lines_) {
    if (cut(line)) {
      lines_[chords++] = line;
      box_.add(line.foot + line.from * line.along);
      box_.add(line.foot + line.to * line.along);
    }
  }
  lines_.resize(chords);
  for (Index face = 0; face < std::ssize(circles_); ++face) {
    add_whole_turns(face);
  }
  if (D == 3 &&
      !fits_a_fan({(1 / unit) * (box.lower - nearest), (1 / unit) * (box.upper - nearest)})) {
    return false;
  }
  bound_arcs();
  extent_ = lines_.empty() && arcs_.empty() ? 0 : norm(box_.sides()) / 2;
  if (!empty()) {
    move_origin();
  }
  return true;
}

// The first point that is offered for a face becomes its hub.
template <int D>
const Point<D>& LocalMoments<D>::hub(Index face, const Point<D>& x) {
  if (!std::exchange(faces_[face].met, true)) {
    hubs_[face] = x;
  }
  return hubs_[face];
}

// A node on the boundary of a region, with its terms of ∮<x, ν> and of the sphere's area.
template <int D>
void LocalMoments<D>::add_monomials(const Point<D>& x, double flux, double* inside, double area) {
  const auto monomials = table();
  chord_[0] = 1;
  for (int at = 1; at < count_; ++at) {
    const int k = monomials[at].axis;
    chord_[at] = chord_[monomials[at].down[k]] * x[k];
  }
  for (int at = 0; at < count_; ++at) {
    inside[at] += flux * chord_[at];
    sphere_[at] += area * chord_[at];
  }
}

// The thin triangle from the pole to x and x + step, projected onto the sphere from its centre.
template <int D>
void LocalMoments<D>::add_fan(const Point<D>& x, const Point<D>& step, int nodes)
  requires(D == 3)
{
  const Point<D>& pole = arcs_[0].start;
  const Point<D> way = x - pole;
  const double inverse = 1 / radius_;
  const double base = dot(cross(step, way), pole - centre_) * inverse * inverse;
  const double bend = dot(way, way) * inverse * inverse;
  for (const LineNode& t : rule_with(nodes)) {
    const double depth = t.place * (1 - t.place) * bend;
    const double root = std::sqrt(1 - depth);
    const double lift = depth / (root * (1 + root));
    const Point<D> below = pole + t.place * way;
    const Point<D> above = below + lift * (below - centre_);
    const double area = t.share * t.place * base * (1 + lift) * (1 + lift) * (1 + lift);
    add_monomials(above, area * dot(above, above - centre_), volume_.data(), area);
  }
}

template <int D>
void LocalMoments<D>::integrate_arc(const Arc& arc, int degree) {
  const Point<D> ahead = turned(arc.face, arc.radial);
  const double bend = D == 2 ? 0 : span_ / (kWidestFan * radius_);
  [[maybe_unused]] const int across = nodes_for(degree, bend);
  for (const LineNode& t : rule_with(nodes_for(degree, std::max(bend, std::abs(arc.angle))))) {
    const Point<D> way = way_round(arc.radial, ahead, t.place * arc.angle);
    const Point<D> x = arc.start + way + t.place * arc.gap;
    const double share = arc.count * t.share;
    const Point<D> step = share * (arc.angle * turned(arc.face, arc.radial + way) + arc.gap);
    if constexpr (D == 2) {
      add_monomials(x, cross(x, step), volume_.data(), share * arc.angle);
    } else {
      const double flux = dot(turned(arc.face, x - hub(arc.face, x)), step);
      add_monomials(x, flux, &on_faces_[place(arc.face)], 0);
      add_fan(x, step, across);
    }
  }
}

// The field (x - p) x^α gives (dim + |α|) I[α] = ∮<x - p, ν> x^α + I[<p, ∇x^α>] over a region of
// dimension `dim`. The point p is the hub of a face, or the origin for the whole.
template <int D>
void LocalMoments<D>::evaluate(int degree) {
  this->clear(degree);
  hubs_.resize(faces_.size());
  const auto monomials = table();
  const auto add = [&](double factor, const double* terms, double* sums) {
    for (int at = 0; at < count_; ++at) {
      sums[at] += factor * terms[at];
    }
  };
  for (const Line& line : lines_) {
    this->integrate_chord(line, line.from, line.to);
    this->for_faces_of(line, [&](Index face, const Point<D>& outward) {
      const Point<D> start = line.foot + line.from * line.along;
      const double distance = dot(outward, start - hub(face, start));
      add(D == 2 ? 1 : distance, chord_.data(), &on_faces_[place(face)]);
      if constexpr (D == 2) {
        add(dot(outward, line.foot), chord_.data(), volume_.data());
      }
    });
  }
  for (const Arc& arc : arcs_) {
    integrate_arc(arc, degree);
  }
  for (Index face = 0; D == 3 && face < std::ssize(faces_); ++face) {
    if (const Side& side = faces_[face]; side.met) {
      double* const inside = &on_faces_[place(face)];
      for (int at = 0; at < count_; ++at) {
        inside[at] += derivative_along(hubs_[face], monomials[at], inside);
        inside[at] /= 2 + monomials[at].degree;
      }
      add(dot(side.normal, hubs_[face]), inside, volume_.data());
    }
  }
  for (int at = 0; at < count_; ++at) {
    volume_[at] /= D + monomials[at].degree;
  }
}

template class LocalMoments<2>;
template class LocalMoments<3>;

}  // namespace laguerre::balls
