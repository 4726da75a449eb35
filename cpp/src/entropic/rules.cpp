#include "entropic/rules.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "cell/gauss.hpp"

namespace laguerre::entropic {

using std::numbers::pi;

template <class Make>
const std::vector<Abscissa>& Rules::find(Table& table, double slope, const Make& make) {
  const double level = std::fmin(std::fmax(std::ceil(2 * std::log2(slope)), kLowest), kHighest);
  Entry& entry = table[static_cast<int>(level) - kLowest];
  std::call_once(entry.made, [&] { entry.rule = make(std::exp2(level / 2)); });
  return entry.rule;
}

// With poles `clearance` half-lengths from the interval, each degree gains asinh(clearance)
// e-folds.
std::vector<Abscissa> Rules::gauss(double clearance) const {
  const auto order = static_cast<int>(-std::log(accuracy_) / std::asinh(clearance)) + degree_;
  std::vector<Abscissa> rule;
  for (const GaussNode& node : gauss_rule(1, std::max(order, least_order_))) {
    rule.push_back({node.coordinates[1], node.share});
  }
  return rule;
}

const std::vector<Abscissa>& Rules::even(double slope) const {
  return find(even_, slope, [&](double steepest) { return gauss(2 * pi / steepest); });
}

// With u = (π / slope) sinh t, the poles of all gentler steps lie at Im t = π/2. A crowd brings
// them down to atan(π / log(crowd)). The few sites at any vertex are within the rule's margin.
const std::vector<Abscissa>& Rules::graded(double slope, int crowd) const {
  const int size = static_cast<int>(crowd > 2 * degree_) + static_cast<int>(crowd > 32);
  if (slope <= 1 << 2 * size) {
    return even(slope);
  }
  return find(graded_[size], slope, [&](double steepest) {
    const double length = std::asinh(steepest / pi);
    std::vector<Abscissa> rule = gauss(pi / length / (1 << size));
    for (auto& [at, share] : rule) {
      share *= pi / steepest * length * std::cosh(length * at);
      at = pi / steepest * std::sinh(length * at);
    }
    return rule;
  });
}

}  // namespace laguerre::entropic
