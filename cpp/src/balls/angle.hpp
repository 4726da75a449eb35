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
    if (x == 0 && y == 0) {
      return;
    }
    if (x < 0) {
      turn(x, y, y);
    }
    const double side = y_;
    const double real = x_ * x - y_ * y;
    y_ = x_ * y + y_ * x;
    x_ = real;
    if (x_ < 0) {
      turn(x_, y_, side);
    }
    if (const double size = x_ + std::abs(y_); size < 1e-50 || size > 1e50) {
      x_ = size > 0 ? x_ / size : 1;
      y_ = size > 0 ? y_ / size : 0;
    }
  }

  [[nodiscard]] double value() const { return std::atan2(y_, x_) + std::numbers::pi * half_turns_; }

 private:
  void turn(double& x, double& y, double side) {
    half_turns_ += std::signbit(side) ? -1 : 1;
    x = -x;
    y = -y;
  }

  double x_ = 1;
  double y_ = 0;
  int half_turns_ = 0;
};

}  // namespace laguerre::balls
