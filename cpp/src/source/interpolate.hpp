// Affine functions on simplices.
#pragma once

#include <algorithm>
#include <array>

#include "cell/sink.hpp"

namespace laguerre {

/// The affine function with given values at the corners. On a surface, its slope lies along it.
template <class T, int D, std::size_t M>
Affine<T, D> interpolate(const std::array<Vec<T, D>, M>& corners,
                         const std::array<double, M>& values) {
  Affine<T, D> result{values[0], filled<T, D>(0), corners[0]};
  if (std::ranges::count(values, values[0]) == M) {
    return result;
  }
  const auto rise = [&](std::size_t k) { return k < M ? T(T(values[k]) - values[0]) : T(0); };
  const Vec<T, D> a = corners[1] - corners[0];
  const Vec<T, D> b = corners[2] - corners[0];
  T size = 0;
  if constexpr (D == 2) {
    size = cross(a, b);
    result.slope = rise(1) * Vec<T, D>{{b[1], -b[0]}} + rise(2) * Vec<T, D>{{-a[1], a[0]}};
  } else {
    const Vec<T, D> c = M == 4 ? corners[M - 1] - corners[0] : cross(a, b);
    size = dot(cross(a, b), c);
    result.slope = rise(1) * cross(b, c) + rise(2) * cross(c, a) + rise(3) * cross(a, b);
  }
  result.slope = (size > 0 ? T(1 / size) : T(0)) * result.slope;
  return result;
}

}  // namespace laguerre
