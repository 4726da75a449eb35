// Without these GCC neither turns a choice between two numbers into a vector instruction nor fuses
// the polynomial of `exponentiate`. They come first so that the library's functions still inline.
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("no-trapping-math", "no-math-errno", "fp-contract=fast")
#endif

#include "discrete/lanes.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numbers>

// ThreadSanitizer crashes in the resolvers, which run before it has started.
#if !defined(__x86_64__) || !defined(__GLIBC__) || defined(__clang__) || \
    defined(__SANITIZE_THREAD__)
#define LAGUERRE_VECTORIZED
#elif __GNUC__ >= 12
#define LAGUERRE_VECTORIZED [[gnu::target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")]]
#else
#define LAGUERRE_VECTORIZED [[gnu::target_clones("avx512f", "avx2", "default")]]
#endif

namespace laguerre::discrete::lanes {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Sums and minima run in this many independent lanes, which the compiler maps to registers.
constexpr std::size_t kLanes = 8;

// Taylor's series of 2^r. For |r| <= 1/2 the first term left out is 2e-16.
constexpr auto kSeries = [] {
  std::array<double, 13> series{1};
  for (std::size_t k = 1; k < series.size(); ++k) {
    series[k] = series[k - 1] * std::numbers::ln2 / static_cast<double>(k);
  }
  return series;
}();

// 2^t for t <= 0, without branches or tables.
[[gnu::always_inline]] inline double power_of_two(double t) {
  constexpr double kLowest = -996;
  // Adding this rounds to an integer, and leaves its biased exponent in the lowest bits.
  constexpr double kRounder = 0x1.8p52 + 1023;
  const double clamped = t > kLowest ? t : kLowest;
  const double rounded = clamped + kRounder;
  const double r = clamped - (rounded - kRounder);
  double sum = kSeries.back();
#pragma GCC unroll 12
  for (std::size_t k = kSeries.size() - 1; k > 0; --k) {
    sum = (sum * r) + kSeries[k - 1];
  }
  const double power = sum * std::bit_cast<double>(std::bit_cast<std::uint64_t>(rounded) << 52);
  return t > kLowest ? power : 0;
}

[[gnu::always_inline]] inline double lesser(double a, double b) { return a < b ? a : b; }

template <class Term>
[[gnu::always_inline]] inline double sum_of(std::size_t count, const Term& term) {
  std::array<double, kLanes> sums{};
  std::size_t j = 0;
  for (; j + kLanes <= count; j += kLanes) {
#pragma GCC unroll 1
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      sums[lane] += term(j + lane);
    }
  }
  double sum =
      ((sums[0] + sums[1]) + (sums[2] + sums[3])) + ((sums[4] + sums[5]) + (sums[6] + sums[7]));
  for (; j < count; ++j) {
    sum += term(j);
  }
  return sum;
}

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
    values[j] = std::sqrt(values[j]);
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
