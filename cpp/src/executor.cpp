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

#include "laguerre/buffer.hpp"

namespace laguerre {
namespace {

using Clock = std::chrono::steady_clock;

// Short enough to feel immediate, long enough that taking Python's lock for the check is free.
constexpr std::chrono::milliseconds kCheckInterval{30};
// Most waits for the last chunk of a loop are far shorter than this. In longer ones it pays to nap.
constexpr std::chrono::milliseconds kSpin{2};
constexpr std::chrono::microseconds kNap{100};
// A worker's stack is 4 MB, and it starts in well under a millisecond unless all cores are busy.
constexpr std::size_t kBytesPerThread = std::size_t{16} << 20U;
constexpr std::chrono::milliseconds kLongestStart{50};

// Counts its own lifetime.
template <class Count>
class Counted {
 public:
  explicit Counted(Count& count) : count_(count) { ++count_; }
  Counted(const Counted&) = delete;
  Counted& operator=(const Counted&) = delete;
  ~Counted() { --count_; }

 private:
  Count& count_;
};

std::atomic<bool>& forked() {
  static std::atomic<bool> flag{false};
  return flag;
}

// How many loops the calling thread is in. One in an inner loop may take up the outer a second
// time.
int& loop_depth() {
  thread_local int depth = 0;
  return depth;
}

// A thread gets its own variables when it first uses one, and if there is no memory for them the C
// library ends the process. So workers start while there is, and each uses ours and the runtime's.
void start_workers(tbb::task_arena& arena, int threads) {
  require_memory(kBytesPerThread * threads);
  std::atomic<int> missing{threads};
  const auto report = [&, deadline = Clock::now() + kLongestStart](int /*worker*/) {
    const Counted nested(loop_depth());
    [[maybe_unused]] const volatile int in_flight = std::uncaught_exceptions();
    for (--missing; missing > 0 && Clock::now() < deadline;) {
      std::this_thread::yield();
    }
  };
  arena.execute([&] { tbb::parallel_for(0, threads, report); });
}

// Arenas are slow to start, so there is one for each thread count. They are never destroyed: that
// could wait for workers that a fork has left behind.
tbb::task_arena& arena_of(int threads) {
  struct Arena {
    explicit Arena(int threads) : arena(threads) {}

    tbb::task_arena arena;
    bool started = false;
  };
  static std::mutex mutex;
  static auto* const arenas = [] {
    pthread_atfork(nullptr, nullptr, [] { forked() = true; });
    return new std::map<int, Arena>;
  }();
  const std::scoped_lock lock(mutex);
  auto& [arena, started] = arenas->try_emplace(threads, threads).first->second;
  if (!started) {
    start_workers(arena, threads);
    started = true;
  }
  return arena;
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
  std::atomic<int> busy{0};
  std::atomic<bool> failed{false};
  const auto work = [&](int /*worker*/) {
    try {
      const Counted working(busy);
      const Counted nested(loop_depth());
      for (std::size_t chunk = next++; chunk < chunks; chunk = next++) {
        poll();
        body(chunk * grain, std::min(count, (chunk + 1) * grain));
      }
    } catch (...) {
      next = chunks;
      failed = true;
      throw;
    }
    // The caller alone can notice an interrupt, so it keeps watch while the last chunks run.
    if (busy > 0 && loop_depth() == 0 && std::this_thread::get_id() == state_->caller) {
      for (const auto start = Clock::now(); busy > 0; poll()) {
        Clock::now() - start < kSpin ? std::this_thread::yield()
                                     : std::this_thread::sleep_for(kNap);
      }
    }
  };
  if (chunks <= 1 || threads() == 1 || forked()) {
    work(0);
    return;
  }
  try {
    arena_of(threads()).execute([&] { tbb::parallel_for(0, threads(), work); });
  } catch (const std::exception&) {
    if (failed || state_->stopped) {
      throw;
    }
    work(0);  // The workers could not start, as when there is no memory for them.
  }
}

double Executor::sum(std::size_t count, std::size_t grain, const PartialSum& body) const {
  std::vector<double> parts((count + grain - 1) / grain);
  for_chunks(count, grain,
             [&](std::size_t begin, std::size_t end) { parts[begin / grain] = body(begin, end); });
  return std::accumulate(parts.begin(), parts.end(), 0.0);
}

}  // namespace laguerre
