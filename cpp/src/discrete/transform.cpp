#include "laguerre/discrete/transform.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <limits>
#include <numbers>
#include <numeric>
#include <utility>

#include "discrete/lanes.hpp"
#include "discrete/search.hpp"

namespace laguerre::discrete {
namespace {

// The offers that matter to one row at a time, and their weights exp((least - offer) / eta).
class Row {
 public:
  Row(const Cost& cost, const Search& search, std::span<const double> prices, Smoothing smoothing)
      : cost_(cost),
        search_(search),
        prices_(prices),
        eta_(smoothing.eta),
        reach_(smoothing.reach(cost.columns())) {}

  void move_to(std::size_t row) {
    // Rows that follow each other are alike. One that needs many columns is served faster by long
    // runs than by tight bounds, and the best run of the last row rules out most others at once.
    const std::size_t whole = count_ / 8;
    const bool has_guess = count_ > 0 && count_ < cost_.columns() / 8 && search_.has_bounds();
    row_ = row;
    runs_.clear();
    count_ = 0;
    least_ = kInfinity;
    gather(whole, has_guess ? write_offers(best_run_.first, best_run_.second) : kInfinity);
    if (count_ == 0 && has_guess) {  // The guess was the best, within the rounding of the bounds.
      gather(whole, kInfinity);
    }
    sum_ = eta_ > 0 && count_ > 0 ? lanes::exponentiate(weights_.data(), count_, least_, eta_) : 1;
  }

  [[nodiscard]] double transform() const { return least_ - (eta_ * std::log(sum_)); }

  [[nodiscard]] double mean_cost() {
    const double* weight = weights_.data();
    double total = 0;
    for (const auto& [begin, end] : runs_) {
      const double* costs = cost_.entries(row_, begin, end, room_.data());
      total += lanes::weighted_sum(weight, costs, end - begin);
      weight += end - begin;
    }
    return total / sum_;
  }

  void append_shares(double threshold, Shares& shares) const {
    const double lightest = threshold * sum_;
    append(shares, [&](double weight) { return weight >= lightest; });
  }

  // Systematic sampling: a share is drawn whenever the running sum of the chances passes a whole
  // number.
  Odds append_sample(Odds count, Shares& shares) const {
    const double heavy = 1 / surely_drawn(static_cast<std::size_t>(count.heavy));
    const double light = count.light / std::max(lanes::sum_roots(weights_.data(), count_), 1.0);
    // Multiples of the golden ratio make neighbouring rows draw different columns.
    double passed = std::fmod(static_cast<double>(row_) * std::numbers::phi, 1.0);
    append(shares, [&](double weight) {
      passed += std::min(1.0, (heavy * weight) + (light * lanes::eighth_root(weight)));
      if (passed < 1) [[likely]] {
        return false;
      }
      passed -= 1;
      return weight > 0;
    });
    return {.heavy = heavy * sum_, .light = light * std::pow(sum_, 0.125)};
  }

 private:
  // Puts the offers of a run after those that are kept, and returns the least.
  double write_offers(std::size_t begin, std::size_t end) {
    if (weights_.size() < count_ + Search::kLongestRun + lanes::kPadding) {
      weights_.resize((2 * count_) + Search::kLongestRun + lanes::kPadding);
    }
    return lanes::add_prices(cost_.entries(row_, begin, end, room_.data()), 0, &prices_[begin],
                             -kInfinity, end - begin, &weights_[count_]);
  }

  // Keeps the runs within reach of the least offer, which is at most `known`.
  void gather(std::size_t whole, double known) {
    double limit = std::nextafter(known + reach_, kInfinity);
    search_.visit(row_, whole, limit, [&](std::size_t begin, std::size_t end) {
      const double least = write_offers(begin, end);
      if (least < limit) {
        runs_.emplace_back(begin, end);
        count_ += end - begin;
      }
      if (least < std::min(least_, limit)) {
        least_ = least;
        best_run_ = {begin, end};
        limit = std::min(limit, std::nextafter(least + reach_, kInfinity));
      }
    });
  }

  template <class Chosen>
  void append(Shares& shares, const Chosen& chosen) const {
    const double* weight = weights_.data();
    for (const auto& [begin, end] : runs_) {
      for (std::size_t column = begin; column < end; ++column, ++weight) {
        if (chosen(*weight)) {
          shares.columns.push_back(static_cast<std::int32_t>(column));
          shares.values.push_back(*weight / sum_);
        }
      }
    }
  }

  // The weight w for which the chances min(1, weight / w) add up to `count`.
  [[nodiscard]] double surely_drawn(std::size_t count) const {
    constexpr double kLightest = 1e-30;
    double sure = sum_ / static_cast<double>(count);
    for (std::size_t known = 0; sure <= 1 && sure > kLightest;) {
      const auto [heavy, rest] = lanes::split(weights_.data(), count_, sure);
      if (heavy == known || heavy >= count) {
        break;
      }
      known = heavy;
      sure = rest / static_cast<double>(count - heavy);
    }
    return std::max(sure, kLightest);
  }

  const Cost& cost_;
  const Search& search_;
  std::span<const double> prices_;
  double eta_;
  double reach_;

  std::size_t row_ = 0;
  std::vector<std::pair<std::size_t, std::size_t>> runs_;
  std::pair<std::size_t, std::size_t> best_run_;
  std::vector<double> weights_;
  std::size_t count_ = 0;
  double least_ = kInfinity;
  double sum_ = 1;
  std::array<double, Search::kLongestRun> room_{};
};

// Rows in a chunk: enough to repay its buffers, and few enough to notice an interrupt.
std::size_t grain_of(const Cost& cost) {
  return std::clamp<std::size_t>((std::size_t{1} << 21) / cost.columns(), 1, 64);
}

// Calls `body(index, row)` for each row. Once `stop` is set, it may skip the rest.
template <class Body>
void for_rows(const Cost& cost, std::span<const double> prices, Smoothing smoothing,
              const Executor& executor, const Body& body, const std::atomic<bool>& stop = false) {
  Search search(cost);
  search.fit(prices, -kInfinity, executor);
  executor.for_chunks(cost.rows(), grain_of(cost), [&](std::size_t begin, std::size_t end) {
    Row row(cost, search, prices, smoothing);
    for (std::size_t index = begin; index < end && !stop; ++index) {
      row.move_to(index);
      body(index, row);
    }
  });
}

// What `append(index, row, shares)` appends for each row, or nothing if that is more than `limit`.
template <class Append>
std::optional<Shares> collect(const Cost& cost, std::span<const double> prices, Smoothing smoothing,
                              std::size_t limit, const Executor& executor, const Append& append) {
  const std::size_t grain = grain_of(cost);
  std::vector<Shares> parts((cost.rows() + grain - 1) / grain);
  Shares all;
  all.starts.resize(cost.rows() + 1);
  std::atomic<std::size_t> total{0};
  std::atomic<bool> too_many{false};
  const auto visit = [&](std::size_t index, Row& row) {
    Shares& part = parts[index / grain];
    const std::size_t before = part.values.size();
    append(index, row, part);
    const std::size_t count = part.values.size() - before;
    all.starts[index + 1] = static_cast<std::int64_t>(count);
    if (total.fetch_add(count) + count > limit) {
      too_many = true;
    }
  };
  for_rows(cost, prices, smoothing, executor, visit, too_many);
  if (too_many) {
    return std::nullopt;
  }
  std::partial_sum(all.starts.begin(), all.starts.end(), all.starts.begin());
  all.columns.reserve(total);
  all.values.reserve(total);
  for (Shares& part : parts) {
    executor.poll();
    all.columns.insert(all.columns.end(), part.columns.begin(), part.columns.end());
    all.values.insert(all.values.end(), part.values.begin(), part.values.end());
    part = {};
  }
  return all;
}

}  // namespace

double Smoothing::reach(std::size_t count) const {
  return eta * (std::log(static_cast<double>(count)) - std::log(neglect));
}

std::vector<double> transform(const Cost& cost, std::span<const double> prices, Smoothing smoothing,
                              const Executor& executor) {
  std::vector<double> result(cost.rows());
  for_rows(cost, prices, smoothing, executor,
           [&](std::size_t index, Row& row) { result[index] = row.transform(); });
  return result;
}

std::vector<double> mean_costs(const Cost& cost, std::span<const double> prices,
                               Smoothing smoothing, const Executor& executor) {
  std::vector<double> result(cost.rows());
  for_rows(cost, prices, smoothing, executor,
           [&](std::size_t index, Row& row) { result[index] = row.mean_cost(); });
  return result;
}

std::optional<Shares> shares(const Cost& cost, std::span<const double> prices, Smoothing smoothing,
                             double threshold, std::size_t limit, const Executor& executor) {
  return collect(cost, prices, smoothing, limit, executor,
                 [&](std::size_t, Row& row, Shares& part) { row.append_shares(threshold, part); });
}

Sample sample_shares(const Cost& cost, std::span<const double> prices, Smoothing smoothing,
                     Odds count, const Executor& executor) {
  std::vector<Odds> odds(cost.rows());
  auto drawn = collect(cost, prices, smoothing, std::numeric_limits<std::size_t>::max(), executor,
                       [&](std::size_t index, Row& row, Shares& part) {
                         odds[index] = row.append_sample(count, part);
                       });
  return {.shares = std::move(*drawn), .odds = std::move(odds)};
}

}  // namespace laguerre::discrete
