// clang-format off
#include "vectorized.hpp"
// clang-format on

#include "newton/operator.hpp"

#include <algorithm>
#include <cstring>
#include <limits>
#include <numeric>

namespace laguerre {
namespace {

constexpr std::size_t kSlice = Operator::kSlice;
// Columns are fetched from memory this many before their turn.
constexpr std::ptrdiff_t kAhead = 32;
using Doubles [[gnu::vector_size(kSlice * sizeof(double))]] = double;
using Floats [[gnu::vector_size(kSlice * sizeof(float))]] = float;

// The slices of a block, whose first slot is `begin`.
struct Slices {
  std::span<const std::size_t> first_columns;
  const Operator::Column* columns;
  const double* grounds;
  std::size_t begin;

  [[nodiscard]] std::size_t size() const { return first_columns.size() - 1; }
  [[nodiscard]] std::size_t slot(std::size_t slice) const { return begin + slice * kSlice; }

  [[gnu::always_inline]] void multiply(std::size_t slice, std::ptrdiff_t ahead, const double* x,
                                       Doubles& own, Doubles& sum) const {
    std::memcpy(&own, x + slot(slice), sizeof own);
    sum = Doubles{};
    if (grounds != nullptr) {
      std::memcpy(&sum, grounds + slot(slice), sizeof sum);
      sum *= own;
    }
    for (std::size_t at = first_columns[slice]; at < first_columns[slice + 1]; ++at) {
      __builtin_prefetch(columns + std::min(at + ahead, first_columns.back()));
      const auto& [k, strengths] = columns[at];
      const Doubles other{x[k[0]], x[k[1]], x[k[2]], x[k[3]], x[k[4]], x[k[5]], x[k[6]], x[k[7]]};
      Floats narrow;
      std::memcpy(&narrow, strengths.data(), sizeof narrow);
      sum += __builtin_convertvector(narrow, Doubles) * (own - other);
    }
  }
};

LAGUERRE_VECTORIZED void relax_slices(const Slices slices, const float* inverses, const double* b,
                                      double* x, bool backward) {
  for (std::size_t k = 0; k < slices.size(); ++k) {
    const std::size_t slice = backward ? slices.size() - 1 - k : k;
    Doubles own;
    Doubles product;
    Doubles right;
    Floats inverse;
    slices.multiply(slice, backward ? -kAhead : kAhead, x, own, product);
    std::memcpy(&right, b + slices.slot(slice), sizeof right);
    std::memcpy(&inverse, inverses + slices.slot(slice), sizeof inverse);
    own += (right - product) * __builtin_convertvector(inverse, Doubles);
    std::memcpy(x + slices.slot(slice), &own, sizeof own);
  }
}

LAGUERRE_VECTORIZED void multiply_slices(const Slices slices, const double* x, double* products) {
  for (std::size_t slice = 0; slice < slices.size(); ++slice) {
    Doubles own;
    Doubles product;
    slices.multiply(slice, kAhead, x, own, product);
    std::memcpy(products + slice * kSlice, &product, sizeof product);
  }
}

}  // namespace

Operator::Operator(const Jagged<Laplacian::Link>& links, std::span<const double> grounds,
                   const Executor& executor)
    : nodes_(links.size()),
      slots_(links.size()),
      inverses_((links.size() + kSlice - 1) / kSlice * kSlice),
      grounds_(grounds.empty() ? 0 : padded_size()),
      first_columns_(padded_size() / kSlice + 1),
      first_ghosts_((links.size() + kBlock - 1) / kBlock + 1) {
  executor.for_chunks(size(), kBlock,
                      [&](auto begin, auto end) { order_block(links, begin, end); });
  std::partial_sum(first_columns_.begin(), first_columns_.end(), first_columns_.begin());
  std::partial_sum(first_ghosts_.begin(), first_ghosts_.end(), first_ghosts_.begin());
  columns_.resize(first_columns_.back());
  ghosts_.resize(first_ghosts_.back());
  executor.for_chunks(size(), kBlock,
                      [&](auto begin, auto end) { fill_block(links, grounds, begin, end); });
}

// Also counts the columns of each slice, and the ghosts.
void Operator::order_block(const Jagged<Laplacian::Link>& links, std::size_t begin,
                           std::size_t end) {
  constexpr std::size_t kLong = 62;
  const std::size_t count = end - begin;
  std::array<Index, kLong + 2> places{static_cast<Index>(begin)};
  std::array<Index, kBlock> lengths{};
  std::size_t ghosts = 0;
  for (std::size_t node = begin; node < end; ++node) {
    Index length = 0;
    for (const auto& [other, strength] : links[node]) {
      length += strength != 0 ? 1 : 0;
      ghosts += strength != 0 && other - begin >= count ? 1 : 0;
    }
    lengths[node - begin] = length;
    ++places[std::min<std::size_t>(length, kLong) + 1];
  }
  first_ghosts_[begin / kBlock + 1] = ghosts;
  std::partial_sum(places.begin(), places.end(), places.begin());
  // The rows of a slice are relaxed at once, so they should not be linked. Steps of the golden
  // section of the block keep them far apart.
  auto stride = static_cast<std::size_t>(static_cast<double>(count) / std::numbers::phi);
  while (std::gcd(stride, count) > 1) {
    ++stride;
  }
  for (std::size_t k = 0, at = 0; k < count; ++k) {
    const Index slot = places[std::min<std::size_t>(lengths[at], kLong)]++;
    nodes_[slot] = static_cast<Index>(begin + at);
    slots_[begin + at] = slot;
    std::size_t& columns = first_columns_[slot / kSlice + 1];
    columns = std::max<std::size_t>(columns, lengths[at]);
    at += at + stride < count ? stride : stride - count;
  }
}

void Operator::fill_block(const Jagged<Laplacian::Link>& links, std::span<const double> grounds,
                          std::size_t begin, std::size_t end) {
  std::size_t ghost = first_ghosts_[begin / kBlock];
  const auto fill_row = [&](std::size_t slot, std::span<const Laplacian::Link> row, double ground) {
    const std::size_t slice = slot / kSlice;
    Column* column = columns_.data() + first_columns_[slice];
    const auto add = [&](std::size_t other, float strength) {
      column->slots[slot % kSlice] = static_cast<Index>(other);
      column++->strengths[slot % kSlice] = strength;
    };
    double degree = ground;
    for (const auto& [node, strength] : row) {
      if (strength == 0) {
        continue;
      }
      std::size_t other = slots_[node];
      const bool outside = other - begin >= end - begin;
      // Two nodes that are relaxed at once would swap their values, which this damps.
      degree += outside || other / kSlice == slice ? 1.5 * strength : strength;
      if (outside) {
        ghosts_[ghost] = static_cast<Index>(other);
        other = padded_size() + ghost++;
      }
      add(other, strength);
    }
    while (column < columns_.data() + first_columns_[slice + 1]) {
      add(slot, 0);
    }
    inverses_[slot] =
        degree > std::numeric_limits<float>::min() ? static_cast<float>(1 / degree) : 0;
    if (!grounds.empty()) {
      grounds_[slot] = ground;
    }
  };
  for (std::size_t slot = begin; slot < end; ++slot) {
    fill_row(slot, links[nodes_[slot]], grounds.empty() ? 0 : grounds[nodes_[slot]]);
  }
  for (std::size_t slot = end; slot % kSlice != 0; ++slot) {
    fill_row(slot, {}, 0);
  }
}

std::span<const std::size_t> Operator::slices_of(std::size_t begin) const {
  const std::size_t count = std::min(kBlock, padded_size() - begin) / kSlice;
  return std::span(first_columns_).subspan(begin / kSlice, count + 1);
}

void Operator::relax(std::size_t begin, const double* b, double* x, bool backward) const {
  relax_slices({slices_of(begin), columns_.data(), grounds_.data(), begin}, inverses_.data(), b, x,
               backward);
}

void Operator::multiply(std::size_t begin, double* x, double* product) const {
  for_ghosts(begin, [x](std::size_t ghost, Index slot) { x[ghost] = x[slot]; });
  multiply_slices({slices_of(begin), columns_.data(), grounds_.data(), begin}, x, product);
}

}  // namespace laguerre
