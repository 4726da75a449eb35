#include "laguerre/discrete/transform.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "discrete/lanes.hpp"
#include "discrete/problems.hpp"
#include "laguerre/discrete/grid.hpp"

using namespace laguerre::discrete;
using doctest::Approx;
using laguerre::Executor;

namespace {

constexpr Smoothing kSmoothing{.eta = 0.01, .neglect = 1e-16};

}  // namespace

TEST_CASE("the vector exponential is the library's to rounding") {
  constexpr std::size_t kCount = 1003;
  const auto offers = uniform_numbers(kCount + lanes::kPadding, 1);
  auto powers = offers;
  const double sum = lanes::exponentiate(powers.data(), kCount, 0, 0.25);
  double worst = 0;
  for (std::size_t k = 0; k < kCount; ++k) {
    worst = std::max(worst, std::abs((powers[k] / std::exp(-4 * offers[k])) - 1));
  }
  CHECK(worst < 2e-15);
  CHECK(sum ==
        Approx(std::accumulate(powers.begin(), powers.begin() + kCount, 0.0)).epsilon(1e-14));
}

TEST_CASE("the transform of periodic points is the sum over their nearest images") {
  const auto x = uniform_numbers(20, 2);
  auto y = uniform_numbers(700, 3);
  std::ranges::sort(y);
  std::vector<double> prices(y.size());
  std::ranges::transform(y, prices.begin(), [](double at) { return std::sin(9 * at); });
  const auto found =
      transform(PointCost(x, y, std::vector{1.0}, 2), prices, kSmoothing, Executor());
  for (std::size_t row = 0; row < x.size(); ++row) {
    double sum = 0;
    for (std::size_t j = 0; j < y.size(); ++j) {
      sum +=
          std::exp(-(std::pow(std::remainder(x[row] - y[j], 1), 2) + prices[j]) / kSmoothing.eta);
    }
    CHECK(found[row] == Approx(-kSmoothing.eta * std::log(sum)).epsilon(1e-14));
  }
}

TEST_CASE("a grid gives what its positions give as points") {
  const std::vector<std::size_t> shape{7, 12};
  std::vector<double> positions;
  for (int i = 0; i < 7; ++i) {
    for (int j = 0; j < 12; ++j) {
      positions.insert(positions.end(), {1.0 * i, 1.0 * j});
    }
  }
  const PointCost cost(positions, positions, std::vector(2, kInfinity), 2);
  const auto prices = uniform_numbers(84, 4);
  const Smoothing smoothing{.eta = 0.7, .neglect = 1e-16};
  const Executor executor;
  const auto values = grid_transform(shape, prices, smoothing, executor);
  const auto means = grid_mean_costs(shape, prices, smoothing, executor);
  const auto point_values = transform(cost, prices, smoothing, executor);
  const auto point_means = mean_costs(cost, prices, smoothing, executor);
  for (std::size_t row = 0; row < 84; ++row) {
    CHECK(values[row] == Approx(point_values[row]).epsilon(1e-13));
    CHECK(means[row] == Approx(point_means[row]).epsilon(1e-13));
  }
}

TEST_CASE("shares above a limit on their number are refused") {
  const std::vector<double> values(12);
  const std::vector<double> prices(4);
  const MatrixCost cost(values, 4);
  CHECK(shares(cost, prices, kSmoothing, 0.1, 12, Executor())->values == std::vector(12, 0.25));
  CHECK_FALSE(shares(cost, prices, kSmoothing, 0.1, 11, Executor()));
}

TEST_CASE("sampled shares over their chances add up to the whole row on average") {
  constexpr std::size_t kRows = 400;
  const PointCost cost(uniform_numbers(kRows, 5), uniform_numbers(500, 6), std::vector{kInfinity},
                       2);
  const auto [drawn, odds] =
      sample_shares(cost, std::vector(500, 0.0), kSmoothing, {6, 2}, Executor());
  double total = 0;
  for (std::size_t row = 0; row < kRows; ++row) {
    for (auto k = drawn.starts[row]; k < drawn.starts[row + 1]; ++k) {
      const double share = drawn.values[k];
      total += share / std::min(1.0, (odds[row].heavy * share) +
                                         (odds[row].light * std::pow(share, 0.125)));
    }
  }
  CHECK(total / kRows == Approx(1).epsilon(0.02));
  CHECK(static_cast<double>(drawn.values.size()) / kRows == Approx(8).epsilon(0.02));
}
