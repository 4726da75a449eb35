// Exact signs: a floating-point determinant when its error bound allows, and CGAL otherwise.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "laguerre/geometry.hpp"
#include "numbers.hpp"

namespace laguerre {

template <class T, int D>
struct WeightedPoint {
  Vec<T, D> point;
  T weight;
};

/// A rounded value, and a bound on how far it is from the true one.
struct Estimate {
  double value;
  double error;

  [[nodiscard]] bool sure() const { return std::abs(value) > error; }
  [[nodiscard]] int sign() const { return value > 0 ? 1 : -1; }
};

namespace predicates {

// Added to magnitudes, it covers what underflow can lose at the largest permitted coordinates.
inline constexpr double kTiny = 1e-240;
// No term below goes through more than 18 roundings of half an epsilon each.
inline constexpr double kRounding = 10 * kEpsilon;

// A minor, with the sum of the magnitudes of its terms in place of the error.
template <int D>
Estimate minor(const Point<D>& a, const Point<D>& b) {
  const double left = a[0] * b[1];
  const double right = a[1] * b[0];
  return {left - right, std::abs(left) + std::abs(right) + kTiny};
}

inline Estimate minor(double a, const Estimate& bc, double b, const Estimate& ac, double c,
                      const Estimate& ab) {
  return {a * bc.value - b * ac.value + c * ab.value,
          std::abs(a) * bc.error + std::abs(b) * ac.error + std::abs(c) * ab.error + kTiny};
}

template <int D>
int exact_orientation(const std::array<Point<D>, D + 1>& simplex);

template <int D>
int exact_power_side(const std::array<WeightedPoint<double, D>, D + 1>& simplex,
                     const WeightedPoint<double, D>& query);

}  // namespace predicates

/// The sign of the simplex's volume.
template <int D>
int orientation(const std::array<Point<D>, D + 1>& simplex) {
  using predicates::minor;
  const Point<D> a = simplex[1] - simplex[0];
  const Point<D> b = simplex[2] - simplex[0];
  Estimate volume = minor(a, b);
  if constexpr (D == 3) {
    const Point<D> c = simplex[3] - simplex[0];
    volume = minor(a[2], minor(b, c), b[2], minor(a, c), c[2], volume);
  }
  volume.error *= predicates::kRounding;
  return volume.sure() ? volume.sign() : predicates::exact_orientation<D>(simplex);
}

/// Positive if `query` is nearer, in power, to the dual vertex of a positive simplex than the
/// simplex's own points are.
template <int D>
Estimate power_test(const std::array<WeightedPoint<double, D>, D + 1>& simplex,
                    const WeightedPoint<double, D>& query) {
  using predicates::minor;
  std::array<Point<D>, D + 1> p;
  std::array<Estimate, D + 1> cofactors{};
  for (int k = 0; k <= D; ++k) {
    p[k] = simplex[k].point - query.point;
  }
  if constexpr (D == 2) {
    cofactors = {minor(p[1], p[2]), minor(p[2], p[0]), minor(p[0], p[1])};
  } else {
    const Estimate ab = minor(p[0], p[1]);
    const Estimate ac = minor(p[0], p[2]);
    const Estimate ad = minor(p[0], p[3]);
    const Estimate bc = minor(p[1], p[2]);
    const Estimate bd = minor(p[1], p[3]);
    const Estimate cd = minor(p[2], p[3]);
    cofactors = {minor(p[1][2], cd, p[2][2], bd, p[3][2], bc),
                 minor(-p[0][2], cd, -p[2][2], ad, -p[3][2], ac),
                 minor(p[0][2], bd, p[1][2], ad, p[3][2], ab),
                 minor(-p[0][2], bc, -p[1][2], ac, -p[2][2], ab)};
  }
  Estimate result{0, predicates::kTiny};
  for (int k = 0; k <= D; ++k) {
    const double square = dot(p[k], p[k]);
    const double lead = simplex[k].weight - query.weight;
    result.value += (square - lead) * cofactors[k].value;
    result.error += (square + std::abs(lead) + predicates::kTiny) * cofactors[k].error;
  }
  result.error *= predicates::kRounding;
  return result;
}

/// For vectors that span a parallelepiped, the area vector of its face opposite each. Its product
/// with that vector is the signed volume, and with the others 0.
template <int D>
[[gnu::always_inline]] inline std::array<Point<D>, D> cofactors_of(
    const std::array<Point<D>, D>& edges) {
  if constexpr (D == 2) {
    return {{{{edges[1][1], -edges[1][0]}}, {{-edges[0][1], edges[0][0]}}}};
  } else {
    return {cross(edges[1], edges[2]), cross(edges[2], edges[0]), cross(edges[0], edges[1])};
  }
}

/// The sphere that is orthogonal to the weighted points of a simplex. Its centre is the simplex's
/// dual vertex. Once that is known, a test against the simplex is little more than a scalar
/// product.
///
/// Its error bounds are quicker than those above, and looser. A sign that they leave open is 0.
template <int D>
class Orthosphere {
 public:
  Orthosphere() = default;
  [[gnu::always_inline]] explicit Orthosphere(
      const std::array<WeightedPoint<double, D>, D + 1>& simplex)
      : first_(simplex[0]), centre_{}, square_(0), lead_(0) {
    std::array<Point<D>, D> edges;
    for (int k = 0; k < D; ++k) {
      edges[k] = simplex[k + 1].point - first_.point;
    }
    const auto cofactors = cofactors_of<D>(edges);
    volume_ = dot(edges[0], cofactors[0]);
    for (int k = 0; k < D; ++k) {
      const double square = dot(edges[k], edges[k]);
      const double lead = simplex[k + 1].weight - first_.weight;
      centre_ += (square - lead) * cofactors[k];
      square_ = std::max(square_, square);
      lead_ = std::max(lead_, std::abs(lead));
    }
  }

  /// The sign of the simplex's volume.
  [[nodiscard]] int orientation() const { return sign_of(volume_, square_, 1); }

  /// The sign of `power_test`.
  [[nodiscard, gnu::always_inline]] int side(const WeightedPoint<double, D>& query) const {
    const Point<D> edge = query.point - first_.point;
    const double square = dot(edge, edge);
    const double lead = query.weight - first_.weight;
    const double longest = std::max(square_, square);
    return sign_of(dot(edge, centre_) - volume_ * (square - lead), longest,
                   longest + std::max(lead_, std::abs(lead)));
  }

 private:
  // For a sum of up to D + 1 determinants of vectors with at most this squared length, each times
  // at most `factor`. The magnitudes of a determinant's terms sum to under 4/3 of length^D.
  [[gnu::always_inline]] static int sign_of(double value, double square, double factor) {
    constexpr double kAboveUnderflow = 1e-290;
    const double error = (6 * predicates::kRounding) * square * factor;
    const bool sure = value * value > error * (error * (D == 2 ? 1 : square)) + kAboveUnderflow;
    return sure ? (value > 0 ? 1 : -1) : 0;
  }

  WeightedPoint<double, D> first_;
  Point<D> centre_;  // from the first point, times twice `volume_`
  double volume_;    // D! times the simplex's
  double square_;    // the largest squared length of an edge from the first point
  double lead_;      // the largest difference from its weight
};

/// The exact sign of `power_test`.
template <int D>
int power_side(const std::array<WeightedPoint<double, D>, D + 1>& simplex,
               const WeightedPoint<double, D>& query) {
  const Estimate test = power_test<D>(simplex, query);
  return test.sure() ? test.sign() : predicates::exact_power_side<D>(simplex, query);
}

}  // namespace laguerre
