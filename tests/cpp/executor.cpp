#include "laguerre/executor.hpp"

#include <doctest/doctest.h>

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
