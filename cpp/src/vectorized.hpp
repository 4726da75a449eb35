// Parts of loops that are compiled for several sets of vector instructions. Include this first.
#pragma once

// Without these GCC neither turns a choice between two numbers into a vector instruction nor fuses
// the polynomial of `power_of_two`. They come first so that the library's functions still inline.
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("no-trapping-math", "no-math-errno", "fp-contract=fast")
#endif

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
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

namespace laguerre {

// Sums and minima run in this many independent lanes, which the compiler maps to registers.
inline constexpr std::size_t kLanes = 8;

// Taylor's series of 2^r. For |r| <= 1/2 the first term left out is 2e-16.
inline constexpr auto kSeries = [] {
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

}  // namespace laguerre
