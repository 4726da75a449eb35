// clang-format off
#include "vectorized.hpp"
// clang-format on

#include "discrete/lanes.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numbers>

namespace laguerre::discrete::lanes {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

}  // namespace

LAGUERRE_VECTORIZED void squared_distances(const double* x, const double* y, std::size_t stride,
                                           std::span<const double> periods, std::size_t count,
                                           double* __restrict out) {
  for (std::size_t axis = 0; axis < periods.size(); ++axis, y += stride) {
    const double from = x[axis];
    const double period = periods[axis];
    for (std::size_t j = 0; j < count; ++j) {
      const double direct = std::abs(from - y[j]);
      const double step = lesser(direct, period - direct);
      out[j] = axis == 0 ? step * step : out[j] + (step * step);
    }
  }
}

LAGUERRE_VECTORIZED void square_roots(double* values, std::size_t count) {
  for (std::size_t j = 0; j < count; ++j) {
    values[j] = __builtin_sqrt(values[j]);
  }
}

LAGUERRE_VECTORIZED double add_prices(const double* costs, double offset, const double* prices,
                                      double floor, std::size_t count, double* __restrict out) {
  const auto offer = [&](std::size_t j) {
    return out[j] = (costs[j] - offset) + (prices[j] > floor ? prices[j] : floor);
  };
  std::array<double, kLanes> least;
  least.fill(kInfinity);
  std::size_t j = 0;
  for (; j + kLanes <= count; j += kLanes) {
#pragma GCC unroll 1
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      least[lane] = lesser(least[lane], offer(j + lane));
    }
  }
  double result = lesser(lesser(lesser(least[0], least[1]), lesser(least[2], least[3])),
                         lesser(lesser(least[4], least[5]), lesser(least[6], least[7])));
  for (; j < count; ++j) {
    result = lesser(result, offer(j));
  }
  return result;
}

LAGUERRE_VECTORIZED std::uint64_t below(const double* values, std::size_t count, double limit) {
  std::uint64_t bits = 0;
  for (std::uint64_t j = 0; j < count; ++j) {
    bits |= static_cast<std::uint64_t>(values[j] < limit) << j;
  }
  return bits;
}

LAGUERRE_VECTORIZED Split split(const double* weights, std::size_t count, double limit) {
  std::size_t heavy = 0;
  for (std::size_t j = 0; j < count; ++j) {
    heavy += static_cast<std::size_t>(weights[j] >= limit);
  }
  const auto light = [&](std::size_t j) { return weights[j] < limit ? weights[j] : 0; };
  return {.heavy = heavy, .rest = sum_of(count, light)};
}

LAGUERRE_VECTORIZED double weighted_sum(const double* weights, const double* values,
                                        std::size_t count) {
  return sum_of(count, [&](std::size_t j) {
    const double term = weights[j] * values[j];
    return weights[j] > 0 ? term : 0;
  });
}

LAGUERRE_VECTORIZED double sum_roots(const double* values, std::size_t count) {
  return sum_of(count, [&](std::size_t j) { return eighth_root(values[j]); });
}

LAGUERRE_VECTORIZED double ranked(double* values, std::size_t count, std::size_t place) {
  std::fill_n(values + count, kPadding, kInfinity);
  double result = -kInfinity;
  for (std::size_t j = 0; j < count; j += kLanes) {
    std::array<std::uint64_t, kLanes> ranks{};
    for (std::size_t other = 0; other < count; ++other) {
#pragma GCC unroll 1
      for (std::size_t lane = 0; lane < kLanes; ++lane) {
        ranks[lane] += static_cast<std::uint64_t>(values[other] < values[j + lane]);
      }
    }
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      const double candidate = ranks[lane] <= place ? values[j + lane] : -kInfinity;
      result = candidate > result ? candidate : result;
    }
  }
  return result;
}

LAGUERRE_VECTORIZED double exponentiate(double* offers, std::size_t count, double least,
                                        double eta) {
  std::fill_n(offers + count, kPadding, kInfinity);
  const double scale = std::numbers::log2e / eta;
  const std::size_t padded = (count + kLanes - 1) / kLanes * kLanes;
  for (std::size_t j = 0; j < padded; ++j) {
    offers[j] = power_of_two((least - offers[j]) * scale);
  }
  return sum_of(padded, [&](std::size_t j) { return offers[j]; });
}

}  // namespace laguerre::discrete::lanes
