// Sites, weights and diagrams that the geometry's tests share.
#pragma once

#include <doctest/doctest.h>

#include <memory>
#include <numeric>
#include <random>
#include <type_traits>
#include <vector>

#include "laguerre/diagram.hpp"

// A test in both dimensions, whose body has `Dim::value`.
#define TEST_IN_2D_AND_3D(name) TEST_CASE_TEMPLATE(name, Dim, In2D, In3D)

struct In2D : std::integral_constant<int, 2> {};
struct In3D : std::integral_constant<int, 3> {};

namespace laguerre {

inline auto near(double value, double tolerance = 1e-12) {
  return doctest::Approx(value).epsilon(tolerance);
}

inline double total(const std::vector<double>& values) {
  return std::reduce(values.begin(), values.end());
}

template <int D>
Domain<D> unit_box(bool periodic = false) {
  return {{filled<double, D>(0), filled<double, D>(1)}, filled<bool, D>(periodic)};
}

/// Uniform in [0, top), or on the multiples of `top / steps` there.
inline std::vector<double> random_values(int count, double top, int seed, int steps = 1 << 30) {
  std::mt19937 generator(seed);
  std::vector<double> values(count);
  for (double& value : values) {
    value = top * static_cast<double>(generator() % steps) / steps;
  }
  return values;
}

template <int D>
std::vector<Point<D>> random_points(int count, int seed, int steps = 1 << 30) {
  const std::vector<double> values = random_values(D * count, 1, seed, steps);
  std::vector<Point<D>> points(count);
  for (int at = 0; at < D * count; ++at) {
    points[at / D][at % D] = values[at];
  }
  return points;
}

template <int D>
std::shared_ptr<const Sites<D>> sites_in(const Domain<D>& domain,
                                         const std::vector<Point<D>>& points,
                                         Cost cost = Cost::kQuadratic) {
  return std::make_shared<Sites<D>>(points, domain, cost, Executor());
}

template <int D>
Diagram<D> voronoi(const Domain<D>& domain, const std::vector<Point<D>>& points,
                   bool exact = false) {
  return {sites_in(domain, points), std::vector<double>(points.size()), Executor(), exact};
}

}  // namespace laguerre
