#include "laguerre/discrete/grid.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "discrete/lanes.hpp"

namespace laguerre::discrete {
namespace {

constexpr std::size_t kWorkPerPoll = 1 << 20;

// At each position, the transform along the axes done so far, and if wanted the mean cost there.
struct Field {
  std::vector<double> values;
  std::vector<double> means;
};

// The transform of one line at a time. The offers within reach of the best lie in a window whose
// ends never move back as the row advances, so the middle row bounds the windows of both halves.
class Line {
 public:
  Line(std::span<const double> squares, Smoothing smoothing, const Executor& executor)
      : squares_(squares),
        length_((squares.size() + 1) / 2),
        eta_(smoothing.eta),
        reach_(smoothing.reach(length_)),
        executor_(executor),
        offers_(length_ + lanes::kPadding) {}

  // Reads line `line` of `from`, and writes it across `to`: the last axis becomes the first.
  void transform(const Field& from, std::size_t line, Field& to) {
    const std::size_t lines = from.values.size() / length_;
    const double* prices = &from.values[line * length_];
    pending_.push_back({.first = 0, .last = length_, .begin = 0, .end = length_});
    for (std::size_t work = 0; !pending_.empty();) {
      const auto [first, last, from_column, to_column] = pending_.back();
      pending_.pop_back();
      work += to_column - from_column;
      if (work > kWorkPerPoll) {
        work = 0;
        executor_.poll();
      }
      const std::size_t row = (first + last) / 2;
      const double* costs = &squares_[length_ - 1 - row];
      const double least =
          lanes::add_prices(costs + from_column, 0, prices + from_column, -kInfinity,
                            to_column - from_column, &offers_[from_column]);
      if (least == kInfinity) {
        return;  // The whole line is closed, as `to` already says.
      }
      std::size_t begin = from_column;
      std::size_t end = to_column;
      while (offers_[begin] > least + reach_) {
        ++begin;
      }
      while (offers_[end - 1] > least + reach_) {
        --end;
      }
      const double sum =
          eta_ > 0 ? lanes::exponentiate(&offers_[begin], end - begin, least, eta_) : 1;
      to.values[(row * lines) + line] = least - (eta_ * std::log(sum));
      if (!from.means.empty()) {
        double total = 0;
        for (std::size_t j = begin; j < end; ++j) {
          total += offers_[j] * (costs[j] + from.means[(line * length_) + j]);
        }
        to.means[(row * lines) + line] = total / sum;
      }
      if (row + 1 < last) {
        pending_.push_back({.first = row + 1, .last = last, .begin = begin, .end = to_column});
      }
      if (first < row) {
        pending_.push_back({.first = first, .last = row, .begin = from_column, .end = end});
      }
    }
  }

 private:
  // The rows [first, last) need no columns outside [begin, end).
  struct Block {
    std::size_t first;
    std::size_t last;
    std::size_t begin;
    std::size_t end;
  };

  std::span<const double> squares_;
  std::size_t length_;
  double eta_;
  double reach_;
  const Executor& executor_;
  std::vector<double> offers_;
  std::vector<Block> pending_;
};

Field sweep(std::span<const std::size_t> shape, Field field, Smoothing smoothing,
            const Executor& executor) {
  smoothing.neglect /= static_cast<double>(shape.size());
  for (auto axis = shape.rbegin(); axis != shape.rend(); ++axis) {
    const std::size_t length = *axis;
    std::vector<double> squares((2 * length) - 1);
    for (std::size_t k = 0; k < squares.size(); ++k) {
      const double step = static_cast<double>(k) - static_cast<double>(length - 1);
      squares[k] = step * step;
    }
    Field next{.values = std::vector(field.values.size(), kInfinity),
               .means = std::vector(field.means.size(), 0.0)};
    const std::size_t grain = length > 4096 ? 1 : std::max<std::size_t>(8, 1024 / length);
    executor.for_chunks(field.values.size() / length, grain,
                        [&](std::size_t begin, std::size_t end) {
                          Line line(squares, smoothing, executor);
                          for (std::size_t index = begin; index < end; ++index) {
                            line.transform(field, index, next);
                          }
                        });
    field = std::move(next);
  }
  return field;
}

}  // namespace

std::vector<double> grid_transform(std::span<const std::size_t> shape,
                                   std::span<const double> prices, Smoothing smoothing,
                                   const Executor& executor) {
  Field field{.values = {prices.begin(), prices.end()}, .means = {}};
  return sweep(shape, std::move(field), smoothing, executor).values;
}

std::vector<double> grid_mean_costs(std::span<const std::size_t> shape,
                                    std::span<const double> prices, Smoothing smoothing,
                                    const Executor& executor) {
  Field field{.values = {prices.begin(), prices.end()}, .means = std::vector(prices.size(), 0.0)};
  return sweep(shape, std::move(field), smoothing, executor).means;
}

}  // namespace laguerre::discrete
