// The orientation of a simplex, as the order of its corners gives it.
#pragma once

#include <array>
#include <utility>

#include "laguerre/geometry.hpp"

namespace laguerre {

/// Sorts `corners`, and returns the sign of the permutation.
template <std::size_t M>
int sort_corners(std::array<Index, M>& corners) {
  int sign = 1;
  for (std::size_t k = 1; k < M; ++k) {
    for (std::size_t m = k; m > 0 && corners[m] < corners[m - 1]; --m) {
      std::swap(corners[m], corners[m - 1]);
      sign = -sign;
    }
  }
  return sign;
}

}  // namespace laguerre
