// clang-format off
#include "vectorized.hpp"
// clang-format on

#include "entropic/shares.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace laguerre::entropic {
namespace {

LAGUERRE_VECTORIZED void evaluate(const double* coordinates, std::size_t stride,
                                  std::span<const double> slope, double level, std::size_t count,
                                  double* __restrict out) {
  const double* x = coordinates;
  const double* y = x + stride;
  const double* z = x + (slope.size() - 1) * stride;
  const std::array<double, 3> by{slope[0], slope[1], slope.size() == 3 ? slope[2] : 0};
  for (std::size_t n = 0; n < count; ++n) {
    out[n] = level + by[0] * x[n] + by[1] * y[n] + by[2] * z[n];
  }
}

// Turns rows of gaps into rows of shares.
template <std::size_t Stride>
[[gnu::always_inline]] inline void soften(double* rows, std::size_t sharers, std::size_t count) {
  double* const end = rows + sharers * Stride;
  alignas(64) std::array<double, Stride> least;
  alignas(64) std::array<double, Stride> total;
  for (std::size_t n = 0; n < count; ++n) {
    least[n] = rows[n];
    total[n] = 0;
  }
  for (const double* row = rows + Stride; row < end; row += Stride) {
    for (std::size_t n = 0; n < count; ++n) {
      least[n] = lesser(least[n], row[n]);
    }
  }
  for (double* row = rows; row < end; row += Stride) {
    for (std::size_t n = 0; n < count; ++n) {
      row[n] = power_of_two(std::numbers::log2e * (least[n] - row[n]));
      total[n] += row[n];
    }
  }
  for (std::size_t n = 0; n < count; ++n) {
    total[n] = 1 / total[n];
  }
  for (double* row = rows; row < end; row += Stride) {
    for (std::size_t n = 0; n < count; ++n) {
      row[n] *= total[n];
    }
  }
}

template <int D>
[[gnu::always_inline]] inline void add_up(double* rows, const double* masses, std::size_t lanes,
                                          std::span<const Sharer<D>> sharers, double cutoff,
                                          Tally& tally) {
  constexpr std::size_t kStride = Batch<D>::kCapacity;
  const std::size_t count = lanes * kLanes;
  soften<kStride>(rows, sharers.size(), count);
  for (std::size_t j = 0; j < sharers.size(); ++j) {
    double* const own = rows + j * kStride;
    for (std::size_t n = 0; n < count; ++n) {
      own[n] *= masses[n];
    }
    tally.masses[sharers[j].slot] += sum_of(count, [&](std::size_t n) { return own[n]; });
    const double limit = cutoff - sharers[j].least;
    for (std::size_t k = j + 1;
         !tally.overlaps.empty() && k < sharers.size() && sharers[k].least < limit; ++k) {
      const double* const other = rows + k * kStride;
      const auto [low, high] = std::minmax(sharers[j].slot, sharers[k].slot);
      tally.overlaps[Tally::place(low, high)] +=
          sum_of(count, [&](std::size_t n) { return own[n] * other[n]; });
    }
  }
}

// Templates cannot be compiled for several targets.
LAGUERRE_VECTORIZED void add_up_in(double* rows, const double* masses, std::size_t lanes,
                                   std::span<const Sharer<2>> sharers, double cutoff,
                                   Tally& tally) {
  add_up<2>(rows, masses, lanes, sharers, cutoff, tally);
}
LAGUERRE_VECTORIZED void add_up_in(double* rows, const double* masses, std::size_t lanes,
                                   std::span<const Sharer<3>> sharers, double cutoff,
                                   Tally& tally) {
  add_up<3>(rows, masses, lanes, sharers, cutoff, tally);
}

}  // namespace

template <int D>
void Batch<D>::share(std::span<const Sharer<D>> sharers, const Reflection<D>* reflection,
                     double cutoff, Tally& tally) {
  if (size_ == 0) {
    return;
  }
  for (; size_ % kLanes != 0; ++size_) {
    masses_[size_] = 0;
    for (Row& row : coordinates_) {
      row[size_] = row[0];
    }
  }
  shares_.resize(std::max(shares_.size(), sharers.size()));
  const double* const nodes = coordinates_[0].data();
  for (std::size_t j = 0; j < sharers.size(); ++j) {
    evaluate(nodes, kCapacity, sharers[j].slope, sharers[j].level, size_, shares_[j].data());
  }
  if (reflection != nullptr) {
    Row scores;
    evaluate(nodes, kCapacity, reflection->slope, reflection->level, size_, scores.data());
    for (Row& row : std::span(shares_).first(sharers.size())) {
      for (std::size_t n = 0; n < size_; ++n) {
        const double part = row[n] / std::max(scores[n], 1e-300);
        row[n] = -std::log1p(-std::min(part, 1 - 0x1p-53)) / reflection->eta;
      }
    }
  }
  add_up_in(shares_[0].data(), masses_.data(), size_ / kLanes, sharers, cutoff, tally);
  size_ = 0;
}

template class Batch<2>;
template class Batch<3>;

}  // namespace laguerre::entropic
