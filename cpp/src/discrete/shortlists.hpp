// The prices of an auction, and for each row the few columns that it is likely to bid for.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "discrete/search.hpp"
#include "laguerre/discrete/cost.hpp"
#include "laguerre/executor.hpp"

namespace laguerre::discrete {

/// A row's best column. Costs and offers are counted from the least cost in the row, so that a
/// constant added to the row takes no precision from the prices.
struct Choice {
  std::int32_t column;
  double cost;
  double offer;
  /// No other column offers less. The choice is right only if this is at least `offer`.
  double runner_up;

  [[nodiscard]] bool sure() const { return offer <= runner_up; }
};

/// Each row lists the columns that were best when it last looked, and remembers the best offer left
/// out. Prices only rise, so it need not look again until its whole list has become worse than
/// that.
class Shortlists {
 public:
  /// Prices start at 0. Every row must have a finite cost.
  Shortlists(const Cost& cost, const Executor& executor);

  [[nodiscard]] double price(std::size_t column) const { return std::max(prices_[column], floor_); }
  void raise(std::size_t column, double price) { prices_[column] = price; }
  /// Raises every lower price to this one.
  void raise_floor(double price) { floor_ = price; }
  /// Subtracts the least price from all.
  void rebase(const Executor& executor);
  /// Takes any prices. Every row must look again.
  void reset(std::span<const double> prices, const Executor& executor);

  [[nodiscard]] Choice choose(std::size_t row) const {
    const std::size_t first = row * length_;
    std::size_t best = first;
    double offer = kInfinity;
    double runner_up = left_out_[row];
    for (std::size_t k = first; k < first + length_; ++k) {
      const double next = costs_[k] + price(columns_[k]);
      runner_up = std::min(runner_up, std::max(next, offer));
      best = next < offer ? k : best;
      offer = std::min(offer, next);
    }
    return {.column = columns_[best], .cost = costs_[best], .offer = offer, .runner_up = runner_up};
  }

  /// Makes these rows, which must differ, look again. Their choices are then sure.
  void renew(std::span<const std::int32_t> rows, const Executor& executor);

 private:
  // Returns how many columns it looked at.
  std::size_t renew(std::size_t row);

  const Cost* cost_;
  Search search_;
  std::size_t length_;
  std::vector<double> prices_;
  double floor_ = 0;
  std::vector<double> offsets_;
  std::vector<std::int32_t> columns_;
  std::vector<double> costs_;
  std::vector<double> left_out_;
  std::atomic<std::size_t> seen_since_fit_{0};
};

}  // namespace laguerre::discrete
