#include "laguerre/relaxation.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <functional>
#include <limits>
#include <optional>

#include "laguerre/errors.hpp"
#include "oliker_prussner/trial_masses.hpp"

namespace laguerre {
namespace {

// Enough to cross any range of weights by factors of 4, and then to bisect to the last digit.
constexpr int kMostRiseTrials = 200;
// Cells that have too little mass between them take it from each other without end. So each time a
// cell is raised, its goal shrinks by this factor, down to so many times its floor. After so many
// times it is left as it is.
constexpr double kModesty = 1.0 / 3;
constexpr double kLeastGoal = 4;
constexpr int kMostRaises = 32;

// The weight at which a cell is likely to hold `mass`, or NaN. From where the cell begins, its mass
// is about a power of the weight: 1 for a slab, and up to D for a simplex. An earlier trial tells
// which. The power changes as the cell does, so a guess is trusted only so far down.
template <int D>
double weight_for(double mass, const Trial& trial, const Trial& earlier) {
  constexpr double kLeastSize = 1.0 / 8;
  if (!(trial.slope > 0 && trial.mass > 0)) {
    return std::numeric_limits<double>::quiet_NaN();
  }
  const double depth = trial.mass / trial.slope;
  double power = (trial.weight - earlier.weight) / (depth - earlier.mass / earlier.slope);
  power = power > 0 ? std::clamp<double>(power, 1, D) : (trial.mass > mass ? 0.8 * D : D);
  const double size = std::max(std::pow(mass / trial.mass, 1 / power), kLeastSize);
  return trial.weight + power * depth * (size - 1);
}

template <int D>
class Relaxation {
 public:
  Relaxation(SourcePointer<D> source, const Diagram<D>& diagram, std::span<const double> weights,
             std::span<const Need> needs, const Executor& executor)
      : diagram_(diagram),
        cells_(std::move(source), diagram, weights, executor),
        needs_(needs.begin(), needs.end()),
        executor_(executor),
        queued_(needs.size()),
        raises_(needs.size()),
        met_(needs.size()) {}

  Relaxed run(std::int64_t budget) {
    for (Index rank = 0; rank < std::ssize(needs_); ++rank) {
      take_from(rank, 0);
    }
    // Large cells come first, as they would swallow the small ones again.
    std::ranges::stable_sort(queue_, std::greater{}, [&](Index rank) { return needs_[rank].goal; });
    bool complete = true;
    for (std::int64_t moves = 0; !queue_.empty() && cells_.evaluations() < budget;) {
      const Index rank = queue_.front();
      queue_.pop_front();
      const Trial present = weigh(rank, cells_.site_tree().weights()[rank]);
      if (present.mass >= needs_[rank].floor) {
        queued_[rank] = false;
        continue;
      }
      // A site that cannot be helped is not tried again: it stays marked, and out of the queue.
      queued_[rank] = raises_[rank] == kMostRaises || !raise(present);
      complete = complete && !queued_[rank];
      if (++moves % (diagram_.size() / 4 + 1) == 0) {
        cells_.site_tree().refit();
      }
    }
    const auto weights = cells_.site_tree().weights();
    return {{weights.begin(), weights.end()}, cells_.evaluations(), complete && queue_.empty()};
  }

 private:
  // Notes that a cell may have lost some mass. It is looked at if it could now be below its floor.
  void take_from(Index rank, double mass) {
    needs_[rank].mass -= mass;
    if (needs_[rank].mass < needs_[rank].floor && !queued_[rank]) {
      queued_[rank] = true;
      queue_.push_back(rank);
    }
  }

  Trial weigh(Index rank, double weight) {
    Trial trial{rank, weight};
    cells_.weigh({&trial, 1}, executor_);
    needs_[rank].mass = trial.mass;
    return trial;
  }

  // Returns false if no float64 weight gives the cell about its goal.
  bool raise(const Trial& present) {
    const Index rank = present.rank;
    const double goal = needs_[rank].goal;
    double low = present.weight;
    std::optional<double> high;
    Trial last = present;  // the last trial at which the cell was not empty, if there was one
    double step = needs_[rank].step;
    double weight = low + step;
    for (int count = 0; count < kMostRiseTrials && std::isfinite(weight); ++count) {
      const Trial trial = weigh(rank, weight);
      if (trial.mass > goal) {
        high = weight;
      } else if (trial.mass < goal / 2) {
        low = weight;
      } else {
        settle(rank, weight);
        return true;
      }
      const double guess = weight_for<D>(0.75 * goal, trial, last);
      last = trial.mass > 0 ? trial : last;
      step *= 4;
      const double limit = high.value_or(low + step);
      const bool trusted = low < guess && guess < limit && (count < 8 || count % 2 == 0);
      weight = trusted ? guess : (high ? low + (limit - low) / 2 : limit);
      if (high && (weight <= low || weight >= limit)) {
        // The mass jumps here. Too much is nearer to a solution than nothing.
        weigh(rank, *high);
        settle(rank, *high);
        return false;
      }
    }
    return false;
  }

  // Takes the weight of the last trial. The cells that it takes mass from are its neighbours now,
  // or else were swallowed whole. Those are small, and are looked for beside the neighbours.
  void settle(Index rank, double weight) {
    cells_.site_tree().set_weight(rank, weight);
    Need& need = needs_[rank];
    need.goal = std::min(need.goal, std::max(kModesty * need.goal, kLeastGoal * need.floor));
    ++raises_[rank];
    losers_.assign(1, rank);
    const auto add = [&](Index other) {
      if (std::ranges::find(losers_, other) == losers_.end()) {
        losers_.push_back(other);
      }
    };
    for (const Neighbour& other : cells_.neighbours(rank)) {
      add(other.site);
      met_[rank].push_back(other.site);
      met_[other.site].push_back(rank);
    }
    const auto add_if_swallowed = [&](Index other) {
      if (other < diagram_.size() && !queued_[other] && needs_[other].mass <= need.mass) {
        add(other);
      }
    };
    for (std::size_t at = 0, rim = losers_.size(); at < rim; ++at) {
      for (const Neighbour& other : diagram_.neighbours()[losers_[at]]) {
        add_if_swallowed(other.site);
      }
      std::ranges::for_each(met_[losers_[at]], add_if_swallowed);
    }
    for (const Index other : std::span(losers_).subspan(1)) {
      take_from(other, need.mass);
    }
  }

  const Diagram<D>& diagram_;
  TrialMasses<D> cells_;
  std::vector<Need> needs_;  // each mass is a lower bound
  const Executor& executor_;
  std::deque<Index> queue_;
  std::vector<bool> queued_;
  std::vector<std::uint8_t> raises_;
  std::vector<std::vector<Index>> met_;  // the neighbours that raised cells have had
  std::vector<Index> losers_;
};

}  // namespace

template <int D>
Relaxed relax(SourcePointer<D> source, const Diagram<D>& diagram, std::span<const double> weights,
              std::span<const Need> needs, std::int64_t budget, const Executor& executor) {
  const auto valid = [](const Need& need) {
    return need.goal > 0 && need.step > 0 && 2 * need.floor <= need.goal;
  };
  if (std::ssize(needs) != diagram.size() || !std::ranges::all_of(needs, valid)) {
    throw InputError("each site needs a positive step, and a goal of at least twice its floor");
  }
  return Relaxation<D>(std::move(source), diagram, weights, needs, executor).run(budget);
}

template Relaxed relax(SourcePointer<2>, const Diagram<2>&, std::span<const double>,
                       std::span<const Need>, std::int64_t, const Executor&);
template Relaxed relax(SourcePointer<3>, const Diagram<3>&, std::span<const double>,
                       std::span<const Need>, std::int64_t, const Executor&);

}  // namespace laguerre
