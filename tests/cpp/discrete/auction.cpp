#include "laguerre/discrete/auction.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <limits>

#include "discrete/problems.hpp"
#include "laguerre/discrete/matching.hpp"

using namespace laguerre::discrete;
using laguerre::Executor;
using Counts = std::vector<std::int64_t>;

namespace {

constexpr std::uint64_t kUnlimited = std::numeric_limits<std::uint64_t>::max();

// Runs passes of shrinking ε, checks each, and returns how many rows each column holds.
Counts checked_passes(const Cost& cost, const Counts& capacities) {
  const Executor executor;
  Auction auction(cost, capacities, executor);
  for (const double epsilon : {1e-1, 1e-2, 1e-3, 1e-4}) {
    REQUIRE(auction.run(epsilon, 4, kUnlimited, executor));
    const auto assignment = auction.assignment();
    const auto prices = auction.prices();
    double worst = 0;
    for (std::size_t row = 0; row < cost.rows(); ++row) {
      const double held = entry(cost, row, assignment[row]) + prices[assignment[row]];
      for (std::size_t column = 0; column < cost.columns(); ++column) {
        worst = std::max(worst, held - entry(cost, row, column) - prices[column]);
      }
    }
    CHECK(worst <= epsilon + 1e-14);
    CHECK(std::ranges::max(auction.slacks()) == doctest::Approx(worst));
  }
  Counts held(cost.columns());
  for (const std::int64_t column : auction.assignment()) {
    ++held[column];
  }
  const auto prices = auction.prices();
  for (std::size_t column = 0; column < cost.columns(); ++column) {
    CHECK((held[column] > 0 || prices[column] == 0));
  }
  return held;
}

}  // namespace

TEST_CASE("each pass of an auction ends with slackness and leaves spare columns free") {
  const auto values = uniform_numbers(50 * 70, 1);
  const Counts held = checked_passes(MatrixCost(values, 70), Counts(70, 1));
  CHECK(std::ranges::count(held, 1) == 50);
}

TEST_CASE("an auction fills each column to its capacity") {
  Counts capacities(100, 2);
  capacities[7] = 102;
  const PointCost cost(uniform_numbers(600, 2), uniform_numbers(200, 3), std::vector{1, kInfinity},
                       2);
  CHECK(checked_passes(cost, capacities) == capacities);
}

TEST_CASE("a pass stops at its limit on bids") {
  const std::vector<double> values{0, 0, 9, 0, 0, 9, 0, 0, 9};
  const MatrixCost cost(values, 3);
  Auction auction(cost, Counts(3, 1), Executor());
  CHECK_FALSE(auction.run(1e-6, 20, 100, Executor()));
  CHECK(auction.bids() == 100);
}

TEST_CASE("crowded rows are found exactly when no full matching exists") {
  std::vector<double> values{1, 1, kInfinity, 1, 1, 1, 1, kInfinity, kInfinity};
  CHECK(crowded_rows(MatrixCost(values, 3), Executor()).empty());
  values[1] = kInfinity;
  CHECK(crowded_rows(MatrixCost(values, 3), Executor()) == Counts{0, 2});
}
