// Threads and interruption, for every long loop of the core.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>

namespace laguerre {

/// Runs loops on a bounded number of threads, and lets the caller stop them.
///
/// A loop is cut into the same chunks whatever the number of threads, so results that are combined
/// in chunk order do not depend on it. In the child of a `fork`, whose parent's workers are gone,
/// loops run on the calling thread.
class Executor {
 public:
  using Chunk = std::function<void(std::size_t begin, std::size_t end)>;
  using PartialSum = std::function<double(std::size_t begin, std::size_t end)>;

  /// `threads` is 0 for all cores. `check` is called every few hundredths of a second, only on the
  /// thread that built the executor, and stops the work by throwing.
  explicit Executor(int threads = 0, std::function<void()> check = {});

  /// Calls `body` on [0, grain), [grain, 2 grain), ... up to `count`, and passes on what it throws.
  void for_chunks(std::size_t count, std::size_t grain, const Chunk& body) const;

  /// Adds up `body` over the same chunks, in order.
  [[nodiscard]] double sum(std::size_t count, std::size_t grain, const PartialSum& body) const;

  /// Runs the interrupt check if it is due. Costs a clock reading; serial loops call it.
  void poll() const;

  [[nodiscard]] int threads() const;

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace laguerre
