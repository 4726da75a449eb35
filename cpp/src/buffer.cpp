#include "laguerre/buffer.hpp"

#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <mutex>
#include <new>
#include <span>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace laguerre {
namespace {

// Just below the size from which `malloc` would at first map a block of its own.
constexpr std::size_t kLarge = 100'000;
// Pages are kept up to this part of the most that were in use. The rest is room for other arrays,
// which peak at other times.
constexpr double kBelowPeak = 0.85;
// Threads free and take small blocks all the time, and each unmapping interrupts every one of them.
constexpr std::size_t kAlwaysKept = std::size_t{3} << 20U;

std::size_t page_size() {
  static const auto size = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  return size;
}

std::size_t whole_pages(std::size_t bytes) {
  return (bytes + page_size() - 1) / page_size() * page_size();
}

// Mapped pages that no block uses. It allocates nothing itself, so freeing cannot fail.
class Pool {
 public:
  static Pool& instance() {
    static Pool* const pool = [] {
      pthread_atfork([] { instance().mutex_.lock(); }, [] { instance().mutex_.unlock(); },
                     [] { instance().mutex_.unlock(); });
      return new Pool;
    }();
    return *pool;
  }

  // The front of the shortest run that is long enough, or else new pages.
  void* take(std::size_t bytes) {
    const std::scoped_lock lock(mutex_);
    const auto fit =
        std::ranges::min_element(runs(), {}, [&](Run run) { return run.bytes - bytes; });
    void* block = nullptr;
    if (count_ > 0 && fit->bytes >= bytes) {
      block = fit->begin;
      *fit = {fit->begin + bytes, fit->bytes - bytes};
      kept_ -= bytes;
      if (fit->bytes == 0) {
        remove(*fit);
      }
    } else {
      shrink_to(kept_ - std::min(kept_, bytes));
      block = map(bytes);
    }
    used_ += bytes;
    peak_ = std::max(peak_, used_);
    return block;
  }

  void give(void* block, std::size_t bytes) {
    const std::scoped_lock lock(mutex_);
    Run run{static_cast<char*>(block), bytes};
    for (std::size_t at = count_; at-- > 0;) {
      const Run other = runs_[at];
      if (other.begin + other.bytes == run.begin || run.begin + run.bytes == other.begin) {
        run = {std::min(run.begin, other.begin), run.bytes + other.bytes};
        remove(runs_[at]);
      }
    }
    runs_[count_++] = run;
    kept_ += bytes;
    used_ -= bytes;
    peak_ = used_ == 0 ? 0 : peak_;
    const auto most = static_cast<std::size_t>(kBelowPeak * static_cast<double>(peak_));
    shrink_to(std::min(used_, std::max(most - std::min(most, used_), kAlwaysKept)));
  }

  void probe(std::size_t bytes) {
    const std::scoped_lock lock(mutex_);
    munmap(map(bytes), bytes);
  }

  void empty() {
    const std::scoped_lock lock(mutex_);
    shrink_to(0);
  }

 private:
  struct Run {
    char* begin;
    std::size_t bytes;
  };

  std::span<Run> runs() { return std::span(runs_).first(count_); }
  void remove(Run& run) { run = runs_[--count_]; }

  // The shortest runs go first. There is then room in the list for one more.
  void shrink_to(std::size_t most) {
    while (kept_ > most || count_ == runs_.size()) {
      Run& run = *std::ranges::min_element(runs(), {}, &Run::bytes);
      const std::size_t bytes =
          kept_ > most ? std::min(run.bytes, whole_pages(kept_ - most)) : run.bytes;
      run.bytes -= bytes;
      kept_ -= bytes;
      munmap(run.begin + run.bytes, bytes);
      if (run.bytes == 0) {
        remove(run);
      }
    }
  }

  // If the system refuses, all that is kept goes back to it first.
  void* map(std::size_t bytes) {
    while (true) {
      void* const block =
          mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
      if (block != MAP_FAILED) {
        return block;
      }
      if (kept_ == 0) {
        throw std::bad_alloc();
      }
      shrink_to(0);
    }
  }

  std::mutex mutex_;
  std::array<Run, 256> runs_{};
  std::size_t count_ = 0;
  std::size_t kept_ = 0;
  std::size_t used_ = 0;
  std::size_t peak_ = 0;  // of `used_`
};

}  // namespace

void* allocate_block(std::size_t bytes) {
  return bytes < kLarge ? ::operator new(bytes) : Pool::instance().take(whole_pages(bytes));
}

void free_block(void* block, std::size_t bytes) noexcept {
  if (bytes < kLarge) {
    ::operator delete(block);
  } else {
    Pool::instance().give(block, whole_pages(bytes));
  }
}

void require_memory(std::size_t bytes) { Pool::instance().probe(bytes); }

void trim_heap() {
  Pool::instance().empty();
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace laguerre
