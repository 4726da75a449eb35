#include <algorithm>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

#include "laguerre/buffer.hpp"
#include "laguerre/sites.hpp"

namespace laguerre {
namespace {

constexpr std::size_t kPointsPerChunk = 1 << 14;

// The place of a grid point along the curve, by Skilling's "Programming the Hilbert curve".
template <int D>
std::uint32_t place_on_curve(std::array<std::uint32_t, D> x) {
  constexpr int kBits = 32 / D;
  for (int bit = kBits - 1; bit > 0; --bit) {
    const std::uint32_t below = (1U << bit) - 1;
    for (int k = 0; k < D; ++k) {
      const std::uint32_t set = 0U - ((x[k] >> bit) & 1U);
      const std::uint32_t swapped = (x[0] ^ x[k]) & below & ~set;
      x[0] ^= swapped | (below & set);
      x[k] ^= swapped;
    }
  }
  std::uint32_t gray = 0;
  for (int bit = kBits - 1; bit >= 0; --bit) {
    for (int k = 0; k < D; ++k) {
      gray = (gray << 1U) | ((x[k] >> bit) & 1U);
    }
  }
  for (unsigned shift = 1; shift < 32; shift *= 2) {
    gray ^= gray >> shift;
  }
  return gray;
}

// A radix sort by the upper half of each key. The lower halves must be in order already.
void sort_keys(Buffer<std::uint64_t>& keys) {
  constexpr unsigned kDigit = 11;
  constexpr std::size_t kValues = 1U << kDigit;
  if (keys.size() < kValues) {
    std::ranges::sort(keys);
    return;
  }
  Buffer<std::uint64_t> sorted(keys.size());
  for (unsigned shift = 32; shift < 64; shift += kDigit) {
    std::vector<std::size_t> places(kValues + 1);
    for (const std::uint64_t key : keys) {
      ++places[(key >> shift) % kValues + 1];
    }
    std::partial_sum(places.begin(), places.end(), places.begin());
    for (const std::uint64_t key : keys) {
      sorted[places[(key >> shift) % kValues]++] = key;
    }
    keys.swap(sorted);
  }
}

// Sorts on a grid over the points' own cube, then again within each crowded grid cell, so that
// clusters are resolved at any scale.
template <int D>
void sort_rows(std::span<const Point<D>> points, std::span<Index> rows, const Executor& executor) {
  Bounds<D> bounds;
  for (const Index row : rows) {
    bounds.add(points[row]);
  }
  const double side = bounds.longest_side();
  if (side == 0) {
    return;
  }
  constexpr double kSteps = 1U << (32 / D);
  Buffer<std::uint64_t> keys(rows.size());
  executor.for_chunks(rows.size(), kPointsPerChunk, [&](std::size_t begin, std::size_t end) {
    for (std::size_t at = begin; at < end; ++at) {
      std::array<std::uint32_t, D> cell{};
      for (int k = 0; k < D; ++k) {
        const double fraction = (points[rows[at]][k] - bounds.lower[k]) / side;
        cell[k] = static_cast<std::uint32_t>(std::min(fraction * kSteps, kSteps - 1));
      }
      keys[at] = std::uint64_t{place_on_curve<D>(cell)} << 32U | static_cast<unsigned>(rows[at]);
    }
  });
  sort_keys(keys);
  std::ranges::transform(keys, rows.begin(), [](auto key) { return static_cast<Index>(key); });
  for (std::size_t begin = 0, end = 0; begin < keys.size(); begin = end) {
    while (end < keys.size() && keys[end] >> 32U == keys[begin] >> 32U) {
      ++end;
    }
    if (end - begin > 2) {
      sort_rows(points, rows.subspan(begin, end - begin), executor);
    }
  }
}

}  // namespace

template <int D>
std::vector<Index> hilbert_order(std::span<const Point<D>> points, const Executor& executor) {
  std::vector<Index> rows(points.size());
  std::iota(rows.begin(), rows.end(), 0);
  sort_rows<D>(points, rows, executor);
  return rows;
}

template std::vector<Index> hilbert_order(std::span<const Point<2>>, const Executor&);
template std::vector<Index> hilbert_order(std::span<const Point<3>>, const Executor&);

}  // namespace laguerre
