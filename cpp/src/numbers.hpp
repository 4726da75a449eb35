// The three number types that geometry is written over: double, Wide and Rational.
#pragma once

#include <cmath>
#include <limits>
#include <type_traits>

#include "laguerre/geometry.hpp"
#include "laguerre/rational.hpp"

namespace laguerre {

inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

template <class T>
inline constexpr bool kIsExact = std::is_same_v<T, Rational>;

/// The unevaluated sum of two doubles: about 32 digits, for sums that cancel.
struct Wide {
  double high = 0;
  double low = 0;

  Wide() = default;
  Wide(double value) : high(value) {}  // NOLINT(*-explicit-constructor): it is a number

  /// a + b without error (Knuth).
  static Wide sum(double a, double b) {
    Wide result(a + b);
    const double part = result.high - a;
    result.low = (a - (result.high - part)) + (b - part);
    return result;
  }
  friend Wide operator+(const Wide& a, const Wide& b) {
    const Wide highs = sum(a.high, b.high);
    return sum(highs.high, highs.low + (a.low + b.low));
  }
  friend Wide operator-(Wide a) {
    a.high = -a.high;
    a.low = -a.low;
    return a;
  }
  friend Wide operator-(const Wide& a, const Wide& b) { return a + -b; }
  friend Wide operator*(const Wide& a, const Wide& b) {
    const double product = a.high * b.high;
    return sum(product, std::fma(a.high, b.high, -product) + (a.high * b.low + a.low * b.high));
  }
  Wide& operator+=(const Wide& other) { return *this = *this + other; }
  Wide& operator-=(const Wide& other) { return *this = *this - other; }
  Wide& operator*=(const Wide& other) { return *this = *this * other; }
  friend auto operator<=>(const Wide&, const Wide&) = default;
};

inline double to_double(double value) { return value; }
inline double to_double(const Wide& value) { return value.high; }
inline double to_double(const Rational& value) { return value.get_d(); }

template <class T, int D>
Point<D> to_double(const Vec<T, D>& vector) {
  Point<D> result;
  for (int k = 0; k < D; ++k) {
    result[k] = to_double(vector[k]);
  }
  return result;
}

template <class T, int D>
Vec<T, D> as(const Point<D>& point) {
  Vec<T, D> result;
  for (int k = 0; k < D; ++k) {
    result[k] = point[k];
  }
  return result;
}

}  // namespace laguerre
