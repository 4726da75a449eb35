// Sums of angles, with one arctangent for the whole sum.
#pragma once

#include <cmath>
#include <numbers>

namespace laguerre::balls {

inline constexpr double kFullTurn = 2 * std::numbers::pi;

/// For an angle that can only be a whole number of turns.
inline double whole_turns(double angle) { return kFullTurn * std::round(angle / kFullTurn); }

/// A product of complex numbers, kept in the right half-plane, and a count of the half turns that
/// this takes.
class AngleSum {
 public:
  /// Adds atan2(y, x), or nothing if both are 0.
  void add(double x, double y) {
    if (y == 0 && x == 0) {
      return;
    }
    const double flip = turn(x, y);
    x *= flip;
    y *= flip;
    const double real = x_ * x - y_ * y;
    const double sign = turn(real, y_);
    y_ = sign * (x_ * y + y_ * x);
    x_ = sign * real;
    if (const double size = x_ + std::abs(y_); size < 1e-50 || size > 1e50) {
      x_ = size > 0 ? x_ / size : 1;
      y_ = size > 0 ? y_ / size : 0;
    }
  }

  [[nodiscard]] double value() const {
    return std::atan2(y_, x_) + std::numbers::pi / 2 * quarter_turns_;
  }

 private:
  // Returns the sign of x, and counts a half turn towards `side` if that is negative. The sign is
  // as good as random, so there is no branch on it.
  double turn(double x, double side) {
    const double sign = std::copysign(1.0, x);
    quarter_turns_ += std::copysign(1 - sign, side);
    return sign;
  }

  double x_ = 1;
  double y_ = 0;
  double quarter_turns_ = 0;
};

}  // namespace laguerre::balls
