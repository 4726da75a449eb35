#include "laguerre/discrete/auction.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <deque>
#include <functional>
#include <queue>
#include <utility>

#include "discrete/shortlists.hpp"

namespace laguerre::discrete {
namespace {

constexpr std::int32_t kNone = -1;

// Bids are taken one by one, but most of the time goes into renewing shortlists, which threads do
// for this many rows at once. In a larger batch, more lists are out of date before they are used.
constexpr std::size_t kBatch = 32;

// One place in a column. The column's price is that of its cheapest seat.
struct Seat {
  double price = 0;
  std::int32_t row = kNone;

  bool operator>(const Seat& other) const {
    return price != other.price ? price > other.price : row > other.row;
  }
};

}  // namespace

class Auction::State {
 public:
  State(const Cost& cost, std::span<const std::int64_t> capacities, const Executor& executor)
      : lists(cost, executor),
        column_of(cost.rows(), kNone),
        excesses(cost.rows(), kInfinity),
        slacks(cost.rows(), kInfinity),
        starts_{0} {
    for (const std::int64_t capacity : capacities) {
      starts_.push_back(starts_.back() + capacity);
    }
    seats_.resize(starts_.back());
  }

  [[nodiscard]] std::size_t columns() const { return starts_.size() - 1; }

  bool run(double epsilon, double max_margin, std::uint64_t max_bids, const Executor& executor) {
    open(epsilon);
    std::vector<std::int32_t> unsure;
    for (std::uint64_t left = max_bids; left > 0 && bidders_.size() + unsure.size() > 0;) {
      if (bidders_.empty() || unsure.size() == kBatch) {
        lists.renew(unsure, executor);
        bidders_.insert(bidders_.begin(), unsure.begin(), unsure.end());
        unsure.clear();
      }
      const std::int32_t row = bidders_.front();
      bidders_.pop_front();
      if (const Choice choice = lists.choose(row); choice.sure()) {
        bid(row, choice, std::min(choice.runner_up - choice.offer, max_margin) + epsilon);
        ++bids;
        if (--left % 4096 == 0) {
          executor.poll();
        }
      } else {
        unsure.push_back(row);
      }
    }
    lists.rebase(executor);
    measure_slacks(executor);
    return bidders_.empty() && unsure.empty();
  }

  Shortlists lists;
  std::vector<std::int32_t> column_of;
  std::vector<double> excesses;
  std::vector<double> slacks;
  std::uint64_t bids = 0;

 private:
  std::span<Seat> seats_of(std::size_t column) {
    return std::span(seats_).subspan(starts_[column], starts_[column + 1] - starts_[column]);
  }

  [[nodiscard]] bool has_spare_columns() const { return seats_.size() > column_of.size(); }

  void evict(Seat& seat) {
    if (seat.row != kNone) {
      column_of[seat.row] = kNone;
      bidders_.push_back(std::exchange(seat.row, kNone));
    }
  }

  void open(double epsilon) {
    wanted_ = {};
    is_wanted_.assign(columns(), false);
    for (std::size_t column = 0; column < columns(); ++column) {
      const std::span<Seat> seats = seats_of(column);
      for (Seat& seat : seats) {
        seat.price = lists.price(column);
        if (seat.row != kNone && slacks[seat.row] > epsilon) {
          evict(seat);
        }
      }
      std::ranges::make_heap(seats, std::greater{});
    }
    bidders_.clear();
    for (std::size_t row = 0; row < column_of.size(); ++row) {
      if (column_of[row] == kNone) {
        bidders_.push_back(static_cast<std::int32_t>(row));
      }
    }
    for (std::size_t column = 0; has_spare_columns() && column < columns(); ++column) {
      if (seats_[column].price > 0 || seats_[column].row != kNone) {
        want(column);
      }
    }
  }

  void bid(std::int32_t row, const Choice& choice, double raise) {
    const std::span<Seat> seats = seats_of(choice.column);
    const double price = lists.price(choice.column);
    std::ranges::pop_heap(seats, std::greater{});
    evict(seats.back());
    // A raise too small for floating point would let the bidding go on for ever.
    const double raised = price + raise;
    seats.back() = {.price = raised > price ? raised : std::nextafter(price, kInfinity),
                    .row = row};
    std::ranges::push_heap(seats, std::greater{});
    lists.raise(choice.column, seats.front().price);
    column_of[row] = choice.column;
    excesses[row] = choice.cost;
    if (has_spare_columns() && !is_wanted_[choice.column]) {
      want(choice.column);
    }
  }

  // With more columns than rows, those left over must end up the cheapest. So no more columns than
  // there are rows stay above a common floor: when one more is wanted, the floor rises to take in
  // the cheapest. This is the auction with a row of zero costs for each spare column, in one step.
  void want(std::size_t column) {
    is_wanted_[column] = true;
    wanted_.emplace(lists.price(column), column);
    while (wanted_.size() > column_of.size()) {
      const auto [price, cheapest] = wanted_.top();
      wanted_.pop();
      if (price < lists.price(cheapest)) {
        wanted_.emplace(lists.price(cheapest), cheapest);
      } else {
        lists.raise_floor(price);
        is_wanted_[cheapest] = false;
        evict(seats_[cheapest]);
      }
    }
  }

  void measure_slacks(const Executor& executor) {
    std::vector<std::int32_t> unsure;
    const auto measure = [&](std::size_t row) {
      const Choice choice = lists.choose(row);
      slacks[row] = column_of[row] == kNone
                        ? kInfinity
                        : excesses[row] + lists.price(column_of[row]) - choice.offer;
      return choice.sure();
    };
    for (std::size_t row = 0; row < column_of.size(); ++row) {
      if (!measure(row)) {
        unsure.push_back(static_cast<std::int32_t>(row));
      }
    }
    lists.renew(unsure, executor);
    std::ranges::for_each(unsure, measure);
  }

  using Priced = std::pair<double, std::size_t>;

  std::vector<std::size_t> starts_;
  std::vector<Seat> seats_;  // Those of a column make a heap, the cheapest first.
  std::deque<std::int32_t> bidders_;
  // The columns above the floor, each under a price that it has had.
  std::priority_queue<Priced, std::vector<Priced>, std::greater<>> wanted_;
  std::vector<bool> is_wanted_;
};

Auction::Auction(const Cost& cost, std::span<const std::int64_t> capacities,
                 const Executor& executor)
    : state_(std::make_unique<State>(cost, capacities, executor)) {}
Auction::Auction(Auction&&) noexcept = default;
Auction& Auction::operator=(Auction&&) noexcept = default;
Auction::~Auction() = default;

void Auction::restart(std::span<const double> prices, const Executor& executor) {
  state_->lists.reset(prices, executor);
  std::ranges::fill(state_->slacks, kInfinity);
}

bool Auction::run(double epsilon, double max_margin, std::uint64_t max_bids,
                  const Executor& executor) {
  return state_->run(epsilon, max_margin, max_bids, executor);
}

std::vector<std::int64_t> Auction::assignment() const {
  return {state_->column_of.begin(), state_->column_of.end()};
}

std::vector<double> Auction::prices() const {
  std::vector<double> prices(state_->columns());
  for (std::size_t column = 0; column < prices.size(); ++column) {
    prices[column] = state_->lists.price(column);
  }
  return prices;
}

std::vector<double> Auction::slacks() const { return state_->slacks; }
std::vector<double> Auction::excesses() const { return state_->excesses; }
std::uint64_t Auction::bids() const { return state_->bids; }

}  // namespace laguerre::discrete
