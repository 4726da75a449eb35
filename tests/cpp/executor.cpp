#include "laguerre/executor.hpp"

#include <doctest/doctest.h>

#include <atomic>
#include <chrono>
#include <stdexcept>
#include <thread>

using laguerre::Executor;

TEST_CASE("a sum visits every index once on any number of threads") {
  for (const int threads : {1, 2}) {
    const double total = Executor(threads).sum(1001, 7, [](std::size_t begin, std::size_t end) {
      double part = 0;
      for (std::size_t k = begin; k < end; ++k) {
        part += static_cast<double>(k);
      }
      return part;
    });
    CHECK(total == 500500);
  }
}

TEST_CASE("the interrupt check stops a loop") {
  const Executor executor(2, [] { throw std::runtime_error("stop"); });
  const auto slow = [](std::size_t, std::size_t) {
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  };
  CHECK_THROWS_WITH(executor.for_chunks(20'000, 1, slow), "stop");
}

TEST_CASE("an interrupt reaches a worker whose chunk outlasts the caller's") {
  const Executor executor(2, [] { throw std::runtime_error("stop"); });
  const auto caller = std::this_thread::get_id();
  std::atomic<bool> elsewhere{false};
  const auto endless_on_a_worker = [&](std::size_t, std::size_t) {
    const bool worker = std::this_thread::get_id() != caller;
    for (elsewhere = elsewhere || worker; worker || !elsewhere; executor.poll()) {
      std::this_thread::yield();
    }
  };
  CHECK_THROWS_WITH(executor.for_chunks(2, 1, endless_on_a_worker), "stop");
}
