// Interruption of serial loops whose steps are too short for a clock reading each.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "laguerre/executor.hpp"

namespace laguerre {

class Pacer {
 public:
  /// With no executor, nothing is interrupted.
  Pacer() = default;
  explicit Pacer(const Executor& executor) : executor_(&executor) {}

  /// Counts steps, and now and then throws what the executor's interrupt check throws.
  void step(std::size_t count = 1) const {
    steps_ += count;
    if (steps_ >= kStepsPerPoll && executor_ != nullptr) {
      steps_ = 0;
      executor_->poll();
    }
  }

 private:
  // A step takes from a nanosecond to some microseconds.
  static constexpr std::size_t kStepsPerPoll = 4096;

  const Executor* executor_ = nullptr;
  mutable std::size_t steps_ = 0;
};

/// Grows a vector a stretch at a time, since the system takes a second to hand out a gigabyte.
template <class T>
void grow(std::vector<T>& vector, std::size_t size, const Executor& executor) {
  constexpr std::size_t kStretch = std::size_t{1} << 18U;
  vector.reserve(size);
  while (vector.size() < size) {
    vector.resize(std::min(size, vector.size() + kStretch));
    executor.poll();
  }
}

}  // namespace laguerre
