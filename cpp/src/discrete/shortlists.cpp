#include "discrete/shortlists.hpp"

#include <array>
#include <bit>
#include <cmath>
#include <numeric>

#include "discrete/lanes.hpp"

namespace laguerre::discrete {
namespace {

// On geometric and random problems, lists of 8 and of 32 columns were both slower.
constexpr std::size_t kMaxLength = 16;

// Fitting the search's bounds costs about as much as looking at every column this many times.
constexpr std::size_t kLooksPerFit = 256;

// The best few of a stream of offers. They are gathered in no order and trimmed now and then, which
// is several times as fast as a heap, whose branches no processor predicts.
class Selection {
  static constexpr std::size_t kSlice = 64;
  static constexpr std::size_t kRoom = (2 * kMaxLength) + kSlice + lanes::kPadding;

 public:
  Selection(std::size_t length, double limit) : length_(length), limit_(limit) {}

  // No offer that has been left out is below this.
  [[nodiscard]] double limit() const { return limit_; }

  void consider(std::span<const double> offers, const double* their_costs, std::size_t first) {
    for (std::size_t start = 0; start < offers.size(); start += kSlice) {
      const std::size_t count = std::min(kSlice, offers.size() - start);
      for (auto bits = lanes::below(&offers[start], count, limit_); bits != 0; bits &= bits - 1) {
        const std::size_t k = start + std::countr_zero(bits);
        offers_[size] = offers[k];
        costs[size] = their_costs[k];
        columns[size++] = static_cast<std::int32_t>(first + k);
      }
      if (size >= 2 * length_) {
        trim();
      }
    }
  }

  // Keeps the best `length` offers.
  void trim() {
    if (size <= length_) {
      return;
    }
    limit_ = lanes::ranked(offers_.data(), size, length_);
    std::size_t ties = length_;
    for (std::size_t k = 0; k < size; ++k) {
      ties -= static_cast<std::size_t>(offers_[k] < limit_);
    }
    std::size_t kept = 0;
    for (std::size_t k = 0; k < size; ++k) {
      const auto tie =
          static_cast<std::size_t>(offers_[k] == limit_) & std::min<std::size_t>(ties, 1);
      ties -= tie;
      offers_[kept] = offers_[k];
      costs[kept] = costs[k];
      columns[kept] = columns[k];
      kept += static_cast<std::size_t>(offers_[k] < limit_) | tie;
    }
    size = kept;
  }

  std::size_t size = 0;
  std::array<double, kRoom> costs;
  std::array<std::int32_t, kRoom> columns;

 private:
  std::size_t length_;
  double limit_;
  std::array<double, kRoom> offers_;
};

}  // namespace

Shortlists::Shortlists(const Cost& cost, const Executor& executor)
    : cost_(&cost),
      search_(cost),
      length_(std::min(kMaxLength, cost.columns())),
      prices_(cost.columns()),
      offsets_(cost.rows()),
      columns_(cost.rows() * length_),
      costs_(cost.rows() * length_, kInfinity),
      left_out_(cost.rows()) {
  search_.fit(prices_, floor_, executor);
  std::vector<std::int32_t> rows(cost.rows());
  std::iota(rows.begin(), rows.end(), 0);
  renew(rows, executor);
  for (std::size_t row = 0; row < cost.rows(); ++row) {
    const std::span<double> list = std::span(costs_).subspan(row * length_, length_);
    offsets_[row] = std::ranges::min(list);
    left_out_[row] -= offsets_[row];
    for (double& listed : list) {
      listed -= offsets_[row];
    }
  }
}

void Shortlists::rebase(const Executor& executor) {
  const double least = std::max(std::ranges::min(prices_), floor_);
  for (double& price : prices_) {
    price = std::max(price, least) - least;
  }
  for (double& offer : left_out_) {
    offer -= least;
  }
  floor_ = 0;
  search_.fit(prices_, floor_, executor);
  seen_since_fit_ = 0;
}

void Shortlists::reset(std::span<const double> prices, const Executor& executor) {
  prices_.assign(prices.begin(), prices.end());
  floor_ = -kInfinity;
  std::ranges::fill(left_out_, -kInfinity);
  rebase(executor);
}

void Shortlists::renew(std::span<const std::int32_t> rows, const Executor& executor) {
  if (seen_since_fit_ > kLooksPerFit * prices_.size()) {
    search_.fit(prices_, floor_, executor);
    seen_since_fit_ = 0;
  }
  const std::size_t grain = std::clamp<std::size_t>(rows.size() / 64, 4, 32);
  executor.for_chunks(rows.size(), grain, [&](std::size_t begin, std::size_t end) {
    std::size_t seen = 0;
    for (const std::int32_t row : rows.subspan(begin, end - begin)) {
      seen += renew(row);
    }
    seen_since_fit_ += seen;
  });
}

std::size_t Shortlists::renew(std::size_t row) {
  // The new list is no worse than the old one, which rules out most columns from the start.
  double worst = -kInfinity;
  for (std::size_t k = row * length_; k < (row + 1) * length_; ++k) {
    worst = std::max(worst, costs_[k] + price(columns_[k]));
  }
  Selection best(length_, std::nextafter(worst, kInfinity));
  std::array<double, Search::kLongestRun> room;
  std::array<double, Search::kLongestRun> offers;
  std::size_t seen = 0;
  const double offset = offsets_[row];
  double limit = best.limit() + offset;
  const auto look = [&](std::size_t begin, std::size_t end) {
    const std::size_t count = end - begin;
    const double* costs = cost_->entries(row, begin, end, room.data());
    seen += count;
    if (lanes::add_prices(costs, offset, &prices_[begin], floor_, count, offers.data()) <
        best.limit()) {
      best.consider({offers.data(), count}, costs, begin);
      limit = best.limit() + offset;
    }
  };
  search_.visit(row, Node::kLeaf, limit, look);
  if (best.size == 0) {  // The whole list ties with the limit, within the rounding of the bounds.
    limit = kInfinity;
    search_.visit(row, Node::kLeaf, limit, look);
  }
  best.trim();
  for (std::size_t k = 0; k < length_; ++k) {
    columns_[(row * length_) + k] = k < best.size ? best.columns[k] : 0;
    costs_[(row * length_) + k] = k < best.size ? best.costs[k] - offset : kInfinity;
  }
  left_out_[row] = best.limit();
  return seen;
}

}  // namespace laguerre::discrete
