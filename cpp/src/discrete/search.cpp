#include "discrete/search.hpp"

#include <bit>
#include <cmath>

namespace laguerre::discrete {

Search::Search(const Cost& cost) : cost_(&cost), points_(dynamic_cast<const PointCost*>(&cost)) {
  if (points_ != nullptr) {
    lowest_.resize(2 * std::bit_ceil((cost.columns() + Node::kLeaf - 1) / Node::kLeaf));
    sides_.resize(lowest_.size() * points_->dim());
    enclose({0, 0, cost.columns()});
  }
}

void Search::enclose(const Node& node) {
  for (std::size_t axis = 0; axis < points_->dim(); ++axis) {
    const double* y = points_->y(axis);
    double low = y[node.begin];
    double high = low;
    for (std::size_t j = node.begin; j < node.end; ++j) {
      low = std::min(low, y[j]);
      high = std::max(high, y[j]);
    }
    const double centre = (low + high) / 2;
    sides_[(node.index * points_->dim()) + axis] = {
        .centre = centre, .half = std::max(high - centre, centre - low), .slope = 0};
  }
  if (node.size() > Node::kLeaf) {
    enclose(node.left());
    enclose(node.right());
  }
}

void Search::fit(std::span<const double> prices, double floor, const Executor& executor) {
  if (points_ != nullptr) {
    std::vector<double> rest(prices.size());
    fit({0, 0, prices.size()}, prices, floor, rest, executor);
  }
}

// Any slope gives a true bound. This one is the parent's, improved by least squares along each
// axis.
void Search::fit(const Node& node, std::span<const double> prices, double floor,
                 std::span<double> rest, const Executor& executor) {
  const std::size_t dim = points_->dim();
  const auto least_rest = [&] { return std::ranges::min(rest.subspan(node.begin, node.size())); };
  const auto tilt = [&](std::size_t axis, double slope) {
    Side& side = sides_[(node.index * dim) + axis];
    side.slope += slope;
    const double centre = side.centre;
    const double* y = points_->y(axis);
    for (std::size_t j = node.begin; j < node.end; ++j) {
      rest[j] -= slope * (y[j] - centre);
    }
  };
  for (std::size_t j = node.begin; j < node.end; ++j) {
    rest[j] = std::max(prices[j], floor);
  }
  lowest_[node.index].price = least_rest();
  for (std::size_t axis = 0; axis < dim; ++axis) {
    Side& side = sides_[(node.index * dim) + axis];
    side.slope = 0;
    tilt(axis, node.index > 0 ? sides_[((node.index - 1) / 2 * dim) + axis].slope : 0);
  }
  for (std::size_t axis = 0; axis < dim; ++axis) {
    const double* y = points_->y(axis);
    double sum_y = 0;
    double sum_rest = 0;
    double sum_yy = 0;
    double sum_y_rest = 0;
    for (std::size_t j = node.begin; j < node.end; ++j) {
      const double step = y[j] - y[node.begin];
      const double rise = rest[j] - rest[node.begin];
      sum_y += step;
      sum_rest += rise;
      sum_yy += step * step;
      sum_y_rest += step * rise;
    }
    const double mean = sum_y / static_cast<double>(node.size());
    const double slope = (sum_y_rest - (mean * sum_rest)) / (sum_yy - (mean * sum_y));
    tilt(axis, std::isfinite(slope) ? slope : 0);
  }
  lowest_[node.index].plane = least_rest();
  if (node.size() > Search::kLongestRun) {
    executor.poll();
  }
  if (node.size() > Node::kLeaf) {
    fit(node.left(), prices, floor, rest, executor);
    fit(node.right(), prices, floor, rest, executor);
  }
}

// The least of |x - y|² + plane(y) over the box, which splits along the axes.
double Search::quadratic_bound(std::size_t node, const double* x) const {
  const std::size_t dim = points_->dim();
  double sum = lowest_[node].plane;
  for (std::size_t axis = 0; axis < dim; ++axis) {
    const Side& side = sides_[(node * dim) + axis];
    const auto from = [&](double start) {
      const double y = std::min(std::max(start - (side.slope / 2), -side.half), side.half);
      return ((start - y) * (start - y)) + (side.slope * y);
    };
    const double start = x[axis] - side.centre;
    const double period = points_->period(axis);
    sum += std::isinf(period) ? from(start)
                              : std::min({from(start - period), from(start), from(start + period)});
  }
  return sum;
}

double Search::bound(std::size_t node, const double* x) const {
  const double power = points_->power();
  if (power == 2) {
    return quadratic_bound(node, x);
  }
  const std::span<const Side> sides(&sides_[node * points_->dim()], points_->dim());
  double to_box = 0;
  double to_centre = 0;
  for (std::size_t axis = 0; axis < sides.size(); ++axis) {
    const double step = std::abs(x[axis] - sides[axis].centre);
    const double outside = std::max(step - sides[axis].half, 0.0);
    to_box += outside * outside;
    to_centre += step * step;
  }
  const double nearest = points_->of_square(to_box) + lowest_[node].price;
  if (power < 1 || to_box == 0) {
    return nearest;
  }
  // A convex cost lies above its tangent at the centre.
  const double at_centre = points_->of_square(to_centre);
  const double steepness = power * at_centre / to_centre;
  double tangent = at_centre + lowest_[node].plane;
  for (std::size_t axis = 0; axis < sides.size(); ++axis) {
    const Side& side = sides[axis];
    tangent -= std::abs((steepness * (side.centre - x[axis])) + side.slope) * side.half;
  }
  return std::max(nearest, tangent);
}

}  // namespace laguerre::discrete
