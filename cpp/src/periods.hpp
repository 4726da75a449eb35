// The translations that map a periodic domain onto itself: those of a box, or of a lattice.
#pragma once

#include <cmath>
#include <type_traits>
#include <vector>

#include "laguerre/geometry.hpp"
#include "numbers.hpp"

namespace laguerre {

/// The vector of a number of periods along each axis. It has no rounding if Number has none.
template <class Number, int D>
Vec<Number, D> translation(const Domain<D>& domain, const auto& periods) {
  auto result = filled<Number, D>(Number(0.0));
  if (!domain.lattice) {
    for (int k = 0; k < D; ++k) {
      result[k] = Number(static_cast<double>(periods[k])) *
                  (Number(domain.bounds.upper[k]) - Number(domain.bounds.lower[k]));
    }
  } else if constexpr (std::is_same_v<Number, double>) {
    for (int k = 0; k < D; ++k) {
      result += static_cast<double>(periods[k]) * domain.lattice->basis[k];
    }
  } else {
    const Turns<D> given = domain.as_given(periods);
    for (int k = 0; k < D; ++k) {
      if (given[k] != 0) {
        result += Number(static_cast<double>(given[k])) * as<Number>(domain.lattice->vectors[k]);
      }
    }
  }
  return result;
}

/// Each shift but zero of at most `most` periods along each periodic axis.
template <std::size_t D>
std::vector<Shift> shifts_up_to(int most, const std::array<bool, D>& periodic) {
  std::vector<Shift> shifts{{}};
  for (std::size_t k = 0; k < D; ++k) {
    for (std::size_t at = 0, count = shifts.size(); periodic[k] && at < count; ++at) {
      for (int periods = -most; periods <= most; ++periods) {
        if (periods != 0) {
          shifts.push_back(shifts[at]);
          shifts.back()[k] = static_cast<std::int8_t>(periods);
        }
      }
    }
  }
  shifts.erase(shifts.begin());
  return shifts;
}

/// The images of a site whose bisectors bound its cell if there is no other site.
template <int D>
std::vector<Shift> own_images(const Domain<D>& domain) {
  if (domain.lattice) {
    return domain.lattice->own_images;
  }
  std::vector<Shift> shifts;
  for (int k = 0; k < D; ++k) {
    for (int step = -1; step <= 1 && domain.periodic[k]; step += 2) {
      shifts.emplace_back()[k] = static_cast<std::int8_t>(step);
    }
  }
  return shifts;
}

/// The images of one wrapped site that can share a facet with another, whatever the weights.
template <int D>
std::vector<Shift> possible_images(const Domain<D>& domain) {
  return domain.lattice ? domain.lattice->possible_images : shifts_up_to(1, domain.periodic);
}

/// How far a wrapped point is from the wall beyond which lie the images with `step` along axis k.
template <int D>
double depth(const Domain<D>& domain, const Point<D>& x, int k, int step) {
  if (!domain.lattice) {
    return step > 0 ? domain.bounds.upper[k] - x[k] : x[k] - domain.bounds.lower[k];
  }
  const Point<D>& dual = domain.lattice->duals[k];
  return (0.5 - step * dot(dual, x - domain.lattice->centre)) / norm(dual);
}

/// The periods to take from a vector to bring it within half a period along each reduced vector.
template <int D>
Point<D> whole_periods(const Lattice<D>& lattice, const Point<D>& vector) {
  Point<D> periods;
  for (int k = 0; k < D; ++k) {
    periods[k] = std::floor(dot(lattice.duals[k], vector) + 0.5);
  }
  return periods;
}

/// The same for a box or a lattice.
template <int D>
Point<D> periods_in(const Domain<D>& domain, const Point<D>& vector) {
  if (domain.lattice) {
    return whole_periods(*domain.lattice, vector);
  }
  Point<D> periods{};
  for (int k = 0; k < D; ++k) {
    periods[k] = domain.periodic[k] ? std::floor(vector[k] / domain.bounds.sides()[k] + 0.5) : 0;
  }
  return periods;
}

/// The periods to take from a vector to make it shortest. Of two that tie, it gives either.
template <int D>
Point<D> nearest_periods(const Domain<D>& domain, const Point<D>& vector) {
  const Lattice<D>& lattice = *domain.lattice;
  Point<D> periods = whole_periods(lattice, vector);
  Point<D> rest = vector - translation<double>(domain, periods);
  for (bool shorter = true; shorter;) {
    shorter = false;
    for (const Shift& shift : lattice.own_images) {
      const Point<D> next = rest - translation<double>(domain, shift);
      if (dot(next, next) < dot(rest, rest)) {
        rest = next;
        shorter = true;
        for (int k = 0; k < D; ++k) {
          periods[k] += shift[k];
        }
      }
    }
  }
  return periods;
}

}  // namespace laguerre
