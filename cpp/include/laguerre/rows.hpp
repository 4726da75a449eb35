// A list of lists in two flat arrays.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

#include "laguerre/executor.hpp"

namespace laguerre {

template <class Entry>
struct Rows {
  std::vector<std::int64_t> starts{0};
  std::vector<Entry> entries;

  [[nodiscard]] std::size_t size() const { return starts.size() - 1; }

  std::span<const Entry> operator[](std::size_t row) const {
    return {entries.data() + starts[row], entries.data() + starts[row + 1]};
  }
};

/// Builds rows in parallel. Each chunk calls `make_filler()` once, and then the result as
/// `fill(row, entries)` to append each of its rows.
template <class Entry, class MakeFiller>
Rows<Entry> build_rows(std::size_t count, std::size_t grain, const Executor& executor,
                       const MakeFiller& make_filler) {
  Rows<Entry> rows;
  rows.starts = std::vector<std::int64_t>(count + 1);
  std::vector<std::vector<Entry>> parts((count + grain - 1) / grain);
  executor.for_chunks(count, grain, [&](std::size_t begin, std::size_t end) {
    auto fill = make_filler();
    std::vector<Entry> part;
    for (std::size_t row = begin; row < end; ++row) {
      const std::size_t before = part.size();
      fill(row, part);
      rows.starts[row + 1] = static_cast<std::int64_t>(part.size() - before);
    }
    parts[begin / grain] = std::move(part);
  });
  std::partial_sum(rows.starts.begin(), rows.starts.end(), rows.starts.begin());
  rows.entries.resize(rows.starts.back());
  executor.for_chunks(count, grain, [&](std::size_t begin, std::size_t /*end*/) {
    const std::vector<Entry> part = std::move(parts[begin / grain]);
    std::ranges::copy(part, rows.entries.begin() + rows.starts[begin]);
  });
  return rows;
}

}  // namespace laguerre
