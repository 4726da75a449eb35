#include "laguerre/executor.hpp"

#include <pthread.h>
#include <tbb/info.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <map>
#include <mutex>
#include <numeric>
#include <thread>
#include <utility>
#include <vector>

namespace laguerre {
namespace {

using Clock = std::chrono::steady_clock;

// Short enough to feel immediate, long enough that taking Python's lock for the check is free.
constexpr std::chrono::milliseconds kCheckInterval{30};

std::atomic<bool>& forked() {
  static std::atomic<bool> flag{false};
  return flag;
}

// Arenas are slow to start, so there is one for each thread count. They are never destroyed: that
// could wait for workers that a fork has left behind.
tbb::task_arena& arena_of(int threads) {
  static std::mutex mutex;
  static auto* const arenas = [] {
    pthread_atfork(nullptr, nullptr, [] { forked() = true; });
    return new std::map<int, tbb::task_arena>;
  }();
  const std::scoped_lock lock(mutex);
  return arenas->try_emplace(threads, threads).first->second;
}

}  // namespace

struct Executor::State {
  int threads = 1;
  std::function<void()> check;
  std::thread::id caller = std::this_thread::get_id();
  Clock::time_point due = Clock::now() + kCheckInterval;
  std::exception_ptr reason;
  std::atomic<bool> stopped{false};
};

Executor::Executor(int threads, std::function<void()> check) {
  const int cores = forked() ? 1 : tbb::info::default_concurrency();
  state_ = std::make_shared<State>();
  state_->threads = threads > 0 ? std::min(threads, cores) : cores;
  state_->check = std::move(check);
}

int Executor::threads() const { return state_->threads; }

void Executor::poll() const {
  State& state = *state_;
  if (state.stopped) {
    std::rethrow_exception(state.reason);
  }
  if (state.check && std::this_thread::get_id() == state.caller && Clock::now() >= state.due) {
    try {
      state.check();
    } catch (...) {
      state.reason = std::current_exception();
      state.stopped = true;  // Other threads may be deep in a long chunk.
      throw;
    }
    state.due = Clock::now() + kCheckInterval;
  }
}

void Executor::for_chunks(std::size_t count, std::size_t grain, const Chunk& body) const {
  const std::size_t chunks = (count + grain - 1) / grain;
  std::atomic<std::size_t> next{0};
  // Every thread draws chunks until none is left, so the caller keeps polling to the end.
  const auto work = [&](int /*worker*/) {
    try {
      for (std::size_t chunk = next++; chunk < chunks; chunk = next++) {
        poll();
        body(chunk * grain, std::min(count, (chunk + 1) * grain));
      }
    } catch (...) {
      next = chunks;
      throw;
    }
  };
  if (chunks <= 1 || threads() == 1 || forked()) {
    work(0);
  } else {
    arena_of(threads()).execute([&] { tbb::parallel_for(0, threads(), work); });
  }
}

double Executor::sum(std::size_t count, std::size_t grain, const PartialSum& body) const {
  std::vector<double> parts((count + grain - 1) / grain);
  for_chunks(count, grain,
             [&](std::size_t begin, std::size_t end) { parts[begin / grain] = body(begin, end); });
  return std::accumulate(parts.begin(), parts.end(), 0.0);
}

}  // namespace laguerre
