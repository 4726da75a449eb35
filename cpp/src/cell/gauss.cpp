#include "cell/gauss.hpp"

#include <cmath>
#include <utility>

namespace laguerre {
namespace {

struct Evaluation {
  int sign_changes = 0;  // among p_0(t) ... p_count(t): the number of nodes above t
  double squares = 0;    // p_0(t)² + ... + p_(count - 1)(t)²
};

// Runs the recurrence of the orthonormal polynomials for the density ∝ (1 - t)^power on [0, 1].
Evaluation evaluate(int count, int power, double t) {
  Evaluation result;
  double previous = 0;
  double current = 1;
  double link = 0;
  for (int k = 0; k < count; ++k) {
    const double s = 2 * k + power;
    const double centre = power == 0 ? 0.5 : 0.5 - 0.5 * power * power / (s * (s + 2));
    const double next_link = (k + 1) * (k + 1 + power) / ((s + 2) * std::sqrt((s + 1) * (s + 3)));
    const double next = ((t - centre) * current - link * previous) / next_link;
    result.squares += current * current;
    result.sign_changes += (next < 0) != (current < 0) ? 1 : 0;
    previous = std::exchange(current, next);
    link = next_link;
  }
  return result;
}

double node(int count, int power, int above) {
  double low = 0;
  double high = 1;
  for (int step = 0; step < 64; ++step) {
    const double middle = (low + high) / 2;
    (evaluate(count, power, middle).sign_changes > above ? low : high) = middle;
  }
  return low;
}

}  // namespace

// A simplex is a cone over one of a dimension less, so its rule is a product of Gauss-Jacobi rules.
std::vector<GaussNode> gauss_rule(int dimension, int order) {
  if (dimension == 0) {
    return {{{1, 0, 0, 0}, 1}};
  }
  const int count = order / 2 + 1;
  const std::vector<GaussNode> base = gauss_rule(dimension - 1, order);
  std::vector<GaussNode> rule;
  for (int k = 0; k < count; ++k) {
    const double t = node(count, dimension - 1, k);
    const double share = 1 / evaluate(count, dimension - 1, t).squares;
    for (GaussNode point : base) {
      for (double& coordinate : point.coordinates) {
        coordinate *= 1 - t;
      }
      point.coordinates[dimension] = t;
      point.share *= share;
      rule.push_back(point);
    }
  }
  return rule;
}

}  // namespace laguerre
