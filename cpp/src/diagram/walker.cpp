#include "diagram/walker.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "periods.hpp"

namespace laguerre {
namespace {

// A sum with no rounding, as Shewchuk's expansion: parts that grow, and share no digit.
class ExactSum {
 public:
  void add(double term) {
    std::size_t kept = 0;
    for (std::size_t at = 0; at < size_; ++at) {
      const Wide both = Wide::sum(term, parts_[at]);
      term = both.high;
      parts_[kept] = both.low;
      kept += both.low != 0 ? 1 : 0;
    }
    parts_[kept] = term;
    size_ = kept + (term != 0 ? 1 : 0);
  }

  void add_product(double a, double b) {
    if (const Wide product = Wide(a) * b; product.high != 0) {
      add(product.low);
      add(product.high);
    }
  }

  [[nodiscard]] int sign() const { return size_ == 0 ? 0 : parts_[size_ - 1] < 0 ? -1 : 1; }

 private:
  // One for each term of two powers in 3D: a weight, and three products along each axis.
  std::array<double, 2 * (1 + 3 * 3 * 2)> parts_{};
  std::size_t size_ = 0;
};

// For an enclosing site, whose farther images would leave the region that it cannot own.
template <int D>
Point<D> nearest_possible(const Domain<D>& domain, const Point<D>& away) {
  Point<D> periods{};
  double least = norm(away);
  for (const Shift& shift : domain.lattice->possible_images) {
    if (const double length = norm(away - translation<double>(domain, shift)); length < least) {
      least = length;
      std::copy_n(shift.begin(), D, periods.begin());
    }
  }
  return periods;
}

}  // namespace

template <int D>
Walker<D>::Walker(const Diagram<D>& diagram)
    : diagram_(diagram),
      wraps_(diagram.sites().domain.wraps()),
      last_(diagram.size()) {  // A sentinel is never hidden.
  const Domain<D>& domain = diagram.sites().domain;
  for (int k = 0; k < D; ++k) {
    periods_[k] = domain.lattice || domain.periodic[k] ? domain.bounds.sides()[k] : 0;
  }
}

template <int D>
template <class Number>
Vec<Number, D> Walker<D>::displacement(Index rank, const Point<D>& x) const {
  Vec<Number, D> away = as<Number>(x) - as<Number>(diagram_.point(rank));
  if (const Domain<D>& domain = diagram_.sites().domain; wraps_ && domain.lattice) {
    const Point<D> periods = rank < diagram_.size() ? nearest_periods(domain, to_double(away))
                                                    : nearest_possible(domain, to_double(away));
    return away - translation<Number>(domain, periods);
  }
  // A sentinel's nearest image within one period is still in the region that it cannot own.
  for (int k = 0; k < D && wraps_; ++k) {
    if (2 * std::abs(to_double(away[k])) > periods_[k]) {
      away[k] -= std::copysign(periods_[k], to_double(away[k]));
    }
  }
  return away;
}

template <int D>
[[gnu::always_inline]] inline double Walker<D>::power(Index rank, const Point<D>& x) const {
  if (diagram_.bilinear()) {
    return -dot(x, diagram_.point(rank)) - diagram_.weight(rank);
  }
  const Point<D> away = wraps_ ? displacement<double>(rank, x) : x - diagram_.point(rank);
  return dot(away, away) - diagram_.weight(rank);
}

template <int D>
int Walker<D>::compare(Index a, Index b, const Point<D>& x) const {
  const auto first = power(a, x);
  const auto second = power(b, x);
  double size = std::abs(first) + std::abs(second) + std::abs(diagram_.weight(a)) +
                std::abs(diagram_.weight(b)) + dot(periods_, periods_);
  if (diagram_.bilinear()) {
    size += norm(x) * (norm(diagram_.point(a)) + norm(diagram_.point(b)));
  }
  if (std::abs(first - second) > 16 * kEpsilon * size) {
    return first < second ? -1 : 1;
  }
  ExactSum lead;
  for (const auto& [rank, sign] : {std::pair(a, 1.0), std::pair(b, -1.0)}) {
    lead.add(-sign * diagram_.weight(rank));
    const Vec<Wide, D> away = displacement<Wide>(rank, x);
    for (int k = 0; k < D; ++k) {
      if (diagram_.bilinear()) {
        lead.add_product(-sign * x[k], diagram_.point(rank)[k]);
      } else {
        lead.add_product(sign * away[k].high, away[k].high);
        lead.add_product(2 * sign * away[k].high, away[k].low);
        lead.add_product(sign * away[k].low, away[k].low);
      }
    }
  }
  return lead.sign();
}

template <int D>
Index Walker<D>::owner(const Point<D>& x) {
  for (Index from = -1; from != last_;) {
    from = last_;
    ties_.assign(1, from);
    for (std::size_t at = 0; at < ties_.size() && from == last_; ++at) {
      for (const Neighbour& next : diagram_.neighbours()[ties_[at]]) {
        const int order = compare(next.site, last_, x);
        if (order <= 0 && diagram_.neighbours()[next.site].empty()) {
          continue;  // A sentinel may neighbour an image of a hidden site, which leads nowhere.
        }
        if (order < 0) {
          last_ = next.site;
        } else if (order == 0 && std::ranges::find(ties_, next.site) == ties_.end()) {
          ties_.push_back(next.site);
        }
      }
    }
    // If such images are all that is better than a sentinel, the walk goes on from any better site.
    for (Index rank = 0; last_ == from && from >= diagram_.size() && rank < diagram_.size();
         ++rank) {
      if (!diagram_.neighbours()[rank].empty() && compare(rank, from, x) < 0) {
        last_ = rank;
      }
    }
  }
  return std::ranges::min(ties_, {}, [&](Index rank) { return diagram_.sites().rows.at(rank); });
}

template <int D>
bool Walker<D>::first_visit(Index rank) {
  return std::exchange(visits_[rank], search_) != search_;
}

// Keeps the best that it has met in order, and looks around the first that it has not looked
// around yet. A rank is stored as ~rank until then.
template <int D>
std::span<const typename Walker<D>::Found> Walker<D>::best(const Point<D>& x, std::size_t count) {
  visits_.resize(diagram_.size() + D + 1);
  ++search_;
  first_visit(last_);
  found_.assign(1, {power(last_, x), ~last_});
  std::size_t room = count;  // Sentinels are passed through, but do not count.
  room += last_ >= diagram_.size() ? 1 : 0;
  for (std::size_t next = 0; next < found_.size();) {
    if (found_[next].rank >= 0) {
      ++next;
      continue;
    }
    found_[next].rank = ~found_[next].rank;
    for (const Neighbour& neighbour : diagram_.neighbours()[found_[next].rank]) {
      if (!first_visit(neighbour.site)) {
        continue;
      }
      const auto value = power(neighbour.site, x);
      room += neighbour.site >= diagram_.size() ? 1 : 0;
      if (found_.size() < room) {
        found_.emplace_back();
      } else if (value >= found_.back().power) {
        continue;
      }
      std::size_t place = found_.size() - 1;
      for (; place > 0 && found_[place - 1].power > value; --place) {
        found_[place] = found_[place - 1];
      }
      found_[place] = {value, ~neighbour.site};
      next = std::min(next, place);
    }
  }
  last_ = found_[0].rank;
  std::erase_if(found_, [&](const Found& found) { return found.rank >= diagram_.size(); });
  return {found_.data(), std::min(count, found_.size())};
}

template class Walker<2>;
template class Walker<3>;

}  // namespace laguerre
