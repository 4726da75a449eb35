#include "laguerre/sites.hpp"

#include <cmath>
#include <string>

#include "diagram/dual.hpp"
#include "laguerre/errors.hpp"
#include "numbers.hpp"
#include "periods.hpp"

namespace laguerre {
namespace {

// Beyond this a coordinate no longer says where in the period it lies.
constexpr double kMostTurns = 1e15;

void require_few(double turns, std::size_t row) {
  if (std::abs(turns) > kMostTurns) {
    throw InputError("row " + std::to_string(row) + " lies over 1e15 periods from the source");
  }
}

// Moves `x` into [lower, upper) and returns the periods that it lay from there.
std::int64_t wrap(double& x, double lower, double upper, std::size_t row) {
  if (lower <= x && x < upper) {
    return 0;
  }
  double turns = std::floor((x - lower) / (upper - lower));
  require_few(turns, row);
  const auto moved = [&] { return to_double(Wide(x) - Wide(turns) * (Wide(upper) - lower)); };
  turns -= moved() < lower ? 1 : 0;
  turns += moved() >= upper ? 1 : 0;
  x = std::max(moved(), lower);
  return static_cast<std::int64_t>(turns);
}

template <int D>
Turns<D> wrap(Point<D>& x, const Domain<D>& domain, std::size_t row) {
  Turns<D> turns{};
  if (!domain.lattice) {
    for (int k = 0; k < D; ++k) {
      if (domain.periodic[k]) {
        turns[k] = wrap(x[k], domain.bounds.lower[k], domain.bounds.upper[k], row);
      }
    }
    return turns;
  }
  const Lattice<D>& lattice = *domain.lattice;
  const auto given = as<Wide>(x);
  // The first pass can be off by a period, since far from the cell its quotients are rounded.
  for (int pass = 0; pass < 2; ++pass) {
    const Point<D> periods = whole_periods(lattice, x - lattice.centre);
    for (int k = 0; k < D; ++k) {
      for (const std::int64_t multiple : lattice.reduction[k]) {
        require_few(periods[k] * static_cast<double>(multiple), row);
      }
      turns[k] += static_cast<std::int64_t>(periods[k]);
    }
    x = to_double(given - translation<Wide>(domain, turns));
  }
  return turns;
}

// Checks the points, and moves them into the domain. Fills in `turns` if that is periodic.
template <int D>
Buffer<Point<D>> wrapped_points(std::span<const Point<D>> given, const Domain<D>& domain,
                                std::vector<Turns<D>>& turns) {
  Buffer<Point<D>> wrapped(given.begin(), given.end());
  turns.resize(domain.wraps() ? given.size() : 0);
  for (std::size_t row = 0; row < wrapped.size(); ++row) {
    if (!std::isfinite(dot(wrapped[row], wrapped[row]))) {
      throw InputError("sites must be finite, but row " + std::to_string(row) + " is not");
    }
    if (!turns.empty()) {
      turns[row] = wrap(wrapped[row], domain, row);
    }
  }
  return wrapped;
}

}  // namespace

template <int D>
Sites<D> moved_sites(const Sites<D>& sites, std::span<const Point<D>> given) {
  if (std::ssize(given) != sites.size()) {
    throw InputError("there must be one position for each of the " + std::to_string(sites.size()) +
                     " sites");
  }
  Sites<D> moved = sites;
  const auto wrapped = wrapped_points<D>(given, sites.domain, moved.all_turns);
  std::ranges::transform(sites.rows, moved.points.begin(), [&](Index row) { return wrapped[row]; });
  return moved;
}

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
  const auto wrapped = wrapped_points<D>(given, domain, all_turns);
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

template <int D>
Point<D> Sites<D>::unwrapping(Index rank) const {
  return translation<double>(domain, turns(rank));
}

template Sites<2> moved_sites(const Sites<2>&, std::span<const Point<2>>);
template Sites<3> moved_sites(const Sites<3>&, std::span<const Point<3>>);
template struct Sites<2>;
template struct Sites<3>;

}  // namespace laguerre
