// Costs between finitely many rows and columns: stored, or computed from points.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "laguerre/executor.hpp"

namespace laguerre::discrete {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// A matrix of costs with at least one row and one column, and fewer than 2^31 of each. An entry is
/// finite, or +inf for a forbidden pair. The *offer* of column j to row i is c_ij + price_j.
class Cost {
 public:
  Cost(std::size_t rows, std::size_t columns) : rows_(rows), columns_(columns) {}
  virtual ~Cost() = default;

  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] std::size_t columns() const { return columns_; }

  /// The entries of `row` in the columns [begin, end), written to `room` unless they are stored.
  virtual const double* entries(std::size_t row, std::size_t begin, std::size_t end,
                                double* room) const = 0;

 private:
  std::size_t rows_;
  std::size_t columns_;
};

/// A view of a matrix stored row by row, which must outlive it.
class MatrixCost final : public Cost {
 public:
  MatrixCost(std::span<const double> values, std::size_t columns)
      : Cost(values.size() / columns, columns), values_(values) {}

  const double* entries(std::size_t row, std::size_t begin, std::size_t /*end*/,
                        double* /*room*/) const override {
    return &values_[(row * columns()) + begin];
  }

 private:
  std::span<const double> values_;
};

/// c_ij = |x_i - y_j|^power. Searches are right for any order of `y`, and fast in `spatial_order`.
class PointCost final : public Cost {
 public:
  /// `x` and `y` hold one point after another. There is a period for each axis, +inf if it has
  /// none. A finite period needs power 2, and all the points within one period of each other.
  PointCost(std::span<const double> x, std::span<const double> y, std::span<const double> periods,
            double power);

  const double* entries(std::size_t row, std::size_t begin, std::size_t end,
                        double* room) const override;

  [[nodiscard]] std::size_t dim() const { return periods_.size(); }
  [[nodiscard]] double power() const { return power_; }
  [[nodiscard]] double period(std::size_t axis) const { return periods_[axis]; }
  [[nodiscard]] const double* x(std::size_t row) const { return &x_[row * dim()]; }
  /// One coordinate of every column.
  [[nodiscard]] const double* y(std::size_t axis) const { return &y_[axis * columns()]; }

  /// The cost at a squared distance.
  [[nodiscard]] double of_square(double square) const;

 private:
  std::vector<double> x_;
  std::vector<double> y_;
  std::vector<double> periods_;
  double power_;
};

/// The order of the points along the leaves of a k-d tree.
std::vector<std::int64_t> spatial_order(std::span<const double> points, std::size_t dim,
                                        const Executor& executor);

}  // namespace laguerre::discrete
