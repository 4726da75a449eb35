// The innermost loops, compiled for several sets of vector instructions and chosen at load time.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>

namespace laguerre::discrete::lanes {

/// out_j = |x - y_j|², where coordinate k of y_j is y[k * stride + j] and wraps at periods[k].
void squared_distances(const double* x, const double* y, std::size_t stride,
                       std::span<const double> periods, std::size_t count, double* out);

void square_roots(double* values, std::size_t count);

/// out_j = (costs_j - offset) + max(prices_j, floor). Returns the least of them.
double add_prices(const double* costs, double offset, const double* prices, double floor,
                  std::size_t count, double* out);

/// Bit j is set if values_j < limit. There are at most 64 values.
std::uint64_t below(const double* values, std::size_t count, double limit);

struct Split {
  std::size_t heavy;
  double rest;
};

/// How many of the weights are at least `limit`, and the sum of the others.
Split split(const double* weights, std::size_t count, double limit);

/// Σ weights_j · values_j, where a value whose weight is 0 may be infinite.
double weighted_sum(const double* weights, const double* values, std::size_t count);

/// Within 7%, by dividing the bits of the number, which are nearly its logarithm.
[[gnu::always_inline]] inline double eighth_root(double value) {
  constexpr std::uint64_t kOne = 0x3FF0000000000000;
  return std::bit_cast<double>((std::bit_cast<std::uint64_t>(value) / 8) + (kOne / 8 * 7));
}

/// The sum of `eighth_root` over the values.
double sum_roots(const double* values, std::size_t count);

/// How many values past their last the next two functions may overwrite.
inline constexpr std::size_t kPadding = 8;

/// The value that sorting would put at `place`. It takes count² comparisons but no branches.
double ranked(double* values, std::size_t count, std::size_t place);

/// Replaces each offer, none below the finite `least`, by exp((least - offer) / eta), or by 0 where
/// that is below 1e-300. Returns their sum.
double exponentiate(double* offers, std::size_t count, double least, double eta);

}  // namespace laguerre::discrete::lanes
