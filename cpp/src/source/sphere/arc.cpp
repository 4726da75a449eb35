// Stokes' theorem turns each integral over a region into one along its arcs. The area has a closed
// form. The others cancel badly on small cells or need dilogarithms, but their integrands are
// analytic: a Gauss rule on arcs that are short beside their singularity is exact to rounding.
#include "source/sphere/arc.hpp"

#include <algorithm>
#include <numbers>

#include "cell/gauss.hpp"
#include "numbers.hpp"

namespace laguerre::sphere {
namespace {

constexpr double kWholeArea = 4 * std::numbers::pi;
// On arcs of at most this angle and half the distance to a singularity, the error of ten nodes is
// below 7^-20.
constexpr double kWidestAngle = 0.4;
constexpr int kGaussOrder = 19;

const std::vector<GaussNode>& line_rule() {
  static const std::vector<GaussNode> rule = gauss_rule(1, kGaussOrder);
  return rule;
}

bool clear_of(const Arc& arc, const Point<3>& point) {
  return 2.5 * arc.length() <= norm(0.5 * (arc.from + arc.to) - point);
}

// Calls `visit(x, dx)` at the nodes of a rule for integrands that are singular at one point only.
template <class Visit>
void along(std::span<const Arc> arcs, const Point<3>& singularity, const Visit& visit) {
  const auto short_enough = [&](const Arc& arc) {
    return arc.angle <= kWidestAngle && clear_of(arc, singularity);
  };
  for (const Arc& arc : arcs) {
    subdivide(arc, short_enough, [&](const Arc& part) {
      for (const GaussNode& node : line_rule()) {
        const auto [x, velocity] = part.at(node.coordinates[1]);
        visit(x, node.share * velocity);
      }
    });
  }
}

// The area between an arc and the great circle through its ends: with α half its angle and h the
// height of its plane, 2 (atan(h tan α) - hα), written so that a tiny circle keeps its digits.
double segment_area(const Arc& arc, const Point<3>& centre) {
  const double height = dot(arc.from - centre, arc.axis);
  const double depth = arc.radius * arc.radius / (1 + std::abs(height));  // 1 - |h|
  const double tangent = std::tan(arc.angle / 2);
  const double triangle =
      2 * std::atan(depth * tangent / (1 + std::abs(height) * tangent * tangent));
  return std::copysign(1.0, height) * (depth * arc.angle - triangle);
}

// 1 - <a, b> for unit vectors, kept above 0.
double versine(const Point<3>& a, const Point<3>& b) {
  return std::max(dot(a - b, a - b) / 2, kEpsilon * kEpsilon);
}

}  // namespace

Arc::Place Arc::at(double t) const {
  const double half = std::max(angle / 2, kEpsilon);
  const double turn = (2 * t - 1) * half;
  const double sine = std::sin(turn);
  const double cosine = std::cos(turn);
  const Point<3> ahead = (0.5 / std::sin(half)) * (to - from);
  const Point<3> outward = cross(ahead, axis);
  return {0.5 * (from + to) + (sine * ahead + (cosine - std::cos(half)) * outward),
          (2 * half) * (cosine * ahead - sine * outward)};
}

std::array<Arc, 2> Arc::halves() const {
  const Point<3> middle = 0.5 * (from + to) + (std::tan(angle / 4) / 2) * cross(to - from, axis);
  return {Arc{from, middle, axis, radius, angle / 2, plane},
          Arc{middle, to, axis, radius, angle / 2, plane}};
}

Point<3> Arc::mean() const {
  const double bulge = angle > kEpsilon ? 1 / angle - 0.5 / std::tan(angle / 2) : 0;
  return 0.5 * (from + to) + bulge * cross(to - from, axis);
}

Point<3> Arc::covariance(const Point<3>& slope) const {
  const Point<3> middle = mean();
  Point<3> sum{};
  for (const GaussNode& node : line_rule()) {
    const Point<3> away = at(node.coordinates[1]).x - middle;
    sum += (node.share * dot(away, slope)) * away;
  }
  return sum;
}

// Each arc adds a geodesic triangle with the apex, and a segment, which must not hold the pole.
double enclosed_area(std::span<const Arc> arcs, const Point<3>& centre, const Point<3>& apex) {
  const Point<3> up = apex - centre;
  const Point<3> pole = centre - up;
  double sum = 0;
  const auto add = [&](const Arc& arc) {
    const double volume = dot(up, cross(arc.from - apex, arc.to - arc.from));
    sum += 2 * std::atan2(volume, dot(arc.from - pole, arc.to - pole)) + segment_area(arc, centre);
  };
  for (const Arc& arc : arcs) {
    subdivide(arc, [&](const Arc& part) { return clear_of(part, pole); }, add);
  }
  return sum;
}

double Region::area() const {
  return enclosed_area(arcs, centre, apex) + (holds_pole ? kWholeArea : 0);
}

// With p the apex and σ = 1 - <x, p>, the area element is dσ dφ, and ∫ p × x = ∮ σ dx.
std::pair<Point<3>, double> Region::moments() const {
  const Point<3> up = apex - centre;
  const Point<3> far = pole();
  Point<3> turned{};
  double drop = holds_pole ? kWholeArea : 0;  // ∫σ
  along(arcs, far, [&](const Point<3>& x, const Point<3>& dx) {
    const double sigma = versine(x, apex);
    turned += sigma * dx;
    drop += sigma / 2 * dot(up, cross(x - apex, dx)) / versine(x, far);
  });
  return {cross(turned, up) - drop * up, 2 * drop};
}

// With t = 1 - <x, y>, the cost less its mean 1 - log 2 has the primitive t log(t/2) dφ around -y,
// which vanishes at both y and -y.
double Region::reflector_cost(const Point<3>& y) const {
  double sum = 0;
  along(arcs, centre + y, [&](const Point<3>& x, const Point<3>& dx) {
    const double rest = versine(x, centre - y);  // 2 - t
    const double log = rest < 1 ? std::log1p(-rest / 2) : std::log(versine(x, centre + y) / 2);
    sum -= log / rest * dot(y, cross(x - centre, dx));
  });
  return sum + (1 - std::numbers::ln2) * area();
}

// Turning y is turning the region the other way: ∮ c dx is the gradient's cross product with y.
Point<3> Region::reflector_gradient(const Point<3>& y) const {
  Point<3> sum{};
  along(arcs, centre + y, [&](const Point<3>& x, const Point<3>& dx) {
    sum -= std::log(versine(x, centre + y)) * dx;
  });
  return cross(y, sum);
}

}  // namespace laguerre::sphere
