#include "laguerre/discrete/matching.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>

namespace laguerre::discrete {
namespace {

using Word = std::uint64_t;
constexpr std::size_t kBits = 64;

// One bit for each pair, set where it is allowed.
std::vector<Word> allowed_pairs(const Cost& cost, std::size_t words, const Executor& executor) {
  std::vector<Word> allowed(cost.rows() * words);
  executor.for_chunks(cost.rows(), 16, [&](std::size_t begin, std::size_t end) {
    std::vector<double> room(cost.columns());
    for (std::size_t row = begin; row < end; ++row) {
      const double* costs = cost.entries(row, 0, cost.columns(), room.data());
      for (std::size_t j = 0; j < cost.columns(); ++j) {
        allowed[(row * words) + (j / kBits)] |= Word{std::isfinite(costs[j])} << (j % kBits);
      }
    }
  });
  return allowed;
}

}  // namespace

std::vector<std::int64_t> crowded_rows(const Cost& cost, const Executor& executor) {
  const std::size_t words = (cost.columns() + kBits - 1) / kBits;
  const std::vector<Word> allowed = allowed_pairs(cost, words, executor);
  std::vector<std::int64_t> column_of(cost.rows(), -1);
  std::vector<std::int64_t> row_of(cost.columns(), -1);
  std::vector<std::int64_t> reached_from(cost.columns());
  std::vector<Word> taken(words);
  std::vector<Word> seen(words);
  std::vector<std::int64_t> queue;

  // A free column that `row` allows, or -1.
  const auto free_column = [&](std::int64_t row) -> std::int64_t {
    for (std::size_t word = 0; word < words; ++word) {
      if (const Word bits = allowed[(row * words) + word] & ~taken[word]; bits != 0) {
        return static_cast<std::int64_t>(word * kBits) + std::countr_zero(bits);
      }
    }
    return -1;
  };
  // Searches in breadth for a path from the queue's row to a free column, which it returns.
  const auto search = [&]() -> std::int64_t {
    std::ranges::fill(seen, 0);
    for (std::size_t next = 0; next < queue.size(); ++next) {
      const std::int64_t row = queue[next];
      if (const std::int64_t column = free_column(row); column >= 0) {
        reached_from[column] = row;
        return column;
      }
      for (std::size_t word = 0; word < words; ++word) {
        Word bits = allowed[(row * words) + word] & ~seen[word];
        for (seen[word] |= bits; bits != 0; bits &= bits - 1) {
          const std::size_t column = (word * kBits) + std::countr_zero(bits);
          reached_from[column] = row;
          queue.push_back(row_of[column]);
        }
      }
    }
    return -1;
  };

  for (std::size_t start = 0; start < cost.rows(); ++start) {
    executor.poll();
    queue.assign(1, static_cast<std::int64_t>(start));
    std::int64_t column = search();
    if (column < 0) {
      std::ranges::sort(queue);
      return queue;
    }
    taken[column / kBits] |= Word{1} << (column % kBits);
    while (column >= 0) {
      row_of[column] = reached_from[column];
      std::swap(column, column_of[reached_from[column]]);
    }
  }
  return {};
}

}  // namespace laguerre::discrete
