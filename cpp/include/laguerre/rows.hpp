// A list of lists in two flat arrays.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "laguerre/buffer.hpp"
#include "laguerre/executor.hpp"

namespace laguerre {

template <class Entry>
struct Rows {
  std::vector<std::int64_t> starts{0};
  Buffer<Entry> entries;

  [[nodiscard]] std::size_t size() const { return starts.size() - 1; }

  std::span<const Entry> operator[](std::size_t row) const {
    return {entries.data() + starts[row], entries.data() + starts[row + 1]};
  }
};

/// The rows of all the parts, in order.
template <class Entry>
Rows<Entry> joined(std::vector<Rows<Entry>> parts, const Executor& executor) {
  if (parts.size() == 1) {
    return std::move(parts[0]);
  }
  std::vector<std::pair<std::size_t, std::int64_t>> firsts{{0, 0}};
  for (const Rows<Entry>& part : parts) {
    firsts.emplace_back(firsts.back().first + part.size(),
                        firsts.back().second + part.starts.back());
  }
  Rows<Entry> rows{std::vector<std::int64_t>(firsts.back().first + 1),
                   Buffer<Entry>(firsts.back().second)};
  executor.for_chunks(parts.size(), 1, [&](std::size_t at, std::size_t /*end*/) {
    const Rows<Entry> part = std::move(parts[at]);
    const auto [row, entry] = firsts[at];
    std::ranges::copy(part.entries, rows.entries.begin() + entry);
    for (std::size_t k = 1; k <= part.size(); ++k) {
      rows.starts[row + k] = entry + part.starts[k];
    }
  });
  return rows;
}

/// Builds rows in parallel. Each chunk calls `make_filler()` once, and then the result as
/// `fill(row, entries)` to append each of its rows.
template <class Entry, class MakeFiller>
Rows<Entry> build_rows(std::size_t count, std::size_t grain, const Executor& executor,
                       const MakeFiller& make_filler) {
  std::vector<Rows<Entry>> parts((count + grain - 1) / grain);
  executor.for_chunks(count, grain, [&](std::size_t begin, std::size_t end) {
    auto fill = make_filler();
    Rows<Entry> part;
    for (std::size_t row = begin; row < end; ++row) {
      fill(row, part.entries);
      part.starts.push_back(std::ssize(part.entries));
    }
    parts[begin / grain] = std::move(part);
  });
  return joined(std::move(parts), executor);
}

}  // namespace laguerre
