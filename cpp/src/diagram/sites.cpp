#include "laguerre/sites.hpp"

#include <cmath>
#include <string>

#include "laguerre/errors.hpp"
#include "numbers.hpp"

namespace laguerre {
namespace {

// Beyond this a coordinate no longer says where in the period it lies.
constexpr double kMostTurns = 1e15;

// Moves `x` into [lower, upper) and returns the periods that it lay from there.
std::int64_t wrap(double& x, double lower, double upper, std::size_t row) {
  if (lower <= x && x < upper) {
    return 0;
  }
  double turns = std::floor((x - lower) / (upper - lower));
  if (std::abs(turns) > kMostTurns) {
    throw InputError("row " + std::to_string(row) + " lies over 1e15 periods from the source");
  }
  const auto moved = [&] { return to_double(Wide(x) - Wide(turns) * (Wide(upper) - lower)); };
  turns -= moved() < lower ? 1 : 0;
  turns += moved() >= upper ? 1 : 0;
  x = std::max(moved(), lower);
  return static_cast<std::int64_t>(turns);
}

}  // namespace

template <int D>
Sites<D>::Sites(std::span<const Point<D>> given, const Domain<D>& domain, Cost cost,
                const Executor& executor)
    : domain(domain), cost(cost) {
  if (given.empty()) {
    throw InputError("sites must have at least one row");
  }
  if (domain.wraps() && cost != Cost::kQuadratic) {
    throw InputError("a periodic source takes the quadratic cost only");
  }
  std::vector<Point<D>> wrapped(given.begin(), given.end());
  all_turns.resize(domain.wraps() ? given.size() : 0);
  for (std::size_t row = 0; row < wrapped.size(); ++row) {
    if (!std::isfinite(dot(wrapped[row], wrapped[row]))) {
      throw InputError("sites must be finite, but row " + std::to_string(row) + " is not");
    }
    for (int k = 0; k < D; ++k) {
      if (domain.periodic[k]) {
        all_turns[row][k] =
            wrap(wrapped[row][k], domain.bounds.lower[k], domain.bounds.upper[k], row);
      }
    }
  }
  rows = hilbert_order<D>(wrapped, executor);
  points.reserve(rows.size());
  for (const Index row : rows) {
    points.push_back(wrapped[row]);
  }
}

template <int D>
std::vector<Index> Sites<D>::first_at_position() const {
  std::vector<Index> first(points.size());
  for (Index rank = 1; rank < size(); ++rank) {
    first[rank] = points[rank] == points[rank - 1] ? first[rank - 1] : rank;
  }
  return first;
}

template struct Sites<2>;
template struct Sites<3>;

}  // namespace laguerre
