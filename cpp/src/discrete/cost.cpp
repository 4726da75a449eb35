#include "laguerre/discrete/cost.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "discrete/lanes.hpp"
#include "discrete/search.hpp"

namespace laguerre::discrete {

PointCost::PointCost(std::span<const double> x, std::span<const double> y,
                     std::span<const double> periods, double power)
    : Cost(x.size() / periods.size(), y.size() / periods.size()),
      x_(x.begin(), x.end()),
      y_(y.size()),
      periods_(periods.begin(), periods.end()),
      power_(power) {
  for (std::size_t column = 0; column < columns(); ++column) {
    for (std::size_t axis = 0; axis < dim(); ++axis) {
      y_[(axis * columns()) + column] = y[(column * dim()) + axis];
    }
  }
}

double PointCost::of_square(double square) const {
  if (power_ == 2) {
    return square;
  }
  return power_ == 1 ? std::sqrt(square) : std::pow(square, power_ / 2);
}

const double* PointCost::entries(std::size_t row, std::size_t begin, std::size_t end,
                                 double* room) const {
  const std::size_t count = end - begin;
  lanes::squared_distances(x(row), y(0) + begin, columns(), periods_, count, room);
  if (power_ == 1) {
    lanes::square_roots(room, count);
  } else if (power_ != 2) {
    std::transform(room, room + count, room, [this](double square) { return of_square(square); });
  }
  return room;
}

std::vector<std::int64_t> spatial_order(std::span<const double> points, std::size_t dim,
                                        const Executor& executor) {
  std::vector<std::int64_t> order(points.size() / dim);
  std::iota(order.begin(), order.end(), 0);
  const auto along = [&](std::size_t axis) {
    return [=](std::int64_t a, std::int64_t b) {
      return points[(a * dim) + axis] < points[(b * dim) + axis];
    };
  };
  std::vector<Node> pending{{.index = 0, .begin = 0, .end = order.size()}};
  while (!pending.empty()) {
    const Node node = pending.back();
    pending.pop_back();
    if (node.size() <= 2) {
      continue;
    }
    const auto first = order.begin() + node.begin;
    const auto last = order.begin() + node.end;
    std::size_t widest = 0;
    double width = 0;
    for (std::size_t axis = 0; axis < dim; ++axis) {
      executor.poll();
      const auto [low, high] = std::minmax_element(first, last, along(axis));
      if (const double extent = points[(*high * dim) + axis] - points[(*low * dim) + axis];
          extent > width) {
        widest = axis;
        width = extent;
      }
    }
    std::nth_element(first, order.begin() + node.middle(), last, along(widest));
    pending.push_back(node.left());
    pending.push_back(node.right());
  }
  return order;
}

}  // namespace laguerre::discrete
