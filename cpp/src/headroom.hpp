// GMP ends the process when it runs out of memory, so work on rationals asks beforehand.
#pragma once

#include <cstddef>

#include "laguerre/buffer.hpp"
#include "numbers.hpp"

namespace laguerre {

/// Throws std::bad_alloc unless there is memory for `count` numbers of type T, and for the work on
/// one cell or one insertion besides. Only rationals need this: a vector of doubles throws.
template <class T>
void require_headroom(std::size_t count = 0) {
  // A fraction of two doubles' digits takes 100 bytes, and a corner of a cell up to 400.
  constexpr std::size_t kBytesEach = 512;
  // The work itself takes a few megabytes, but `malloc` maps 128 to give a thread one more heap.
  constexpr std::size_t kSpare = std::size_t{192} << 20U;
  if constexpr (kIsExact<T>) {
    require_memory(kSpare + count * kBytesEach);
  }
}

}  // namespace laguerre
