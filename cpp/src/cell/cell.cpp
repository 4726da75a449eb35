#include "cell/cell.hpp"

#include <cmath>

namespace laguerre {
namespace {

// A vertex carries a few roundings of the size of the box. Closer than that to a plane is on it.
constexpr double kSnap = 6 * kEpsilon;

}  // namespace

template <class T, int D>
Cell<T, D>::Cell(const Diagram<D>& diagram, const Domain<D>& source)
    : diagram_(diagram), origin_(source.bounds.centre()) {
  const Bounds<D> box = source.unrolled(1);
  lower_ = as<T>(box.lower) - as<T>(origin_);
  upper_ = as<T>(box.upper) - as<T>(origin_);
  half_sides_ = 0.5 * box.sides();
  near_ = 4 * dot(half_sides_, half_sides_);
}

template <class T, int D>
template <class Number>
void Cell<T, D>::add_plane(const Neighbour& neighbour) {
  const auto own = as<Number>(diagram_.point(rank_));
  const auto other = as<Number>(diagram_.point(neighbour.site));
  const auto origin = as<Number>(origin_);
  Vec<Number, D> normal = other - own;
  Vec<Number, D> middle = (own - origin) + (other - origin);
  if constexpr (!std::is_same_v<Number, double>) {
    const Bounds<D>& box = diagram_.sites().domain.bounds;
    for (int k = 0; k < D; ++k) {
      const Number shift =
          Number(neighbour.shift[k]) * (Number(box.upper[k]) - Number(box.lower[k]));
      normal[k] += shift;
      middle[k] += shift;
    }
  }
  const Number lead = Number(diagram_.weight(rank_)) - Number(diagram_.weight(neighbour.site));
  const Number offset = diagram_.bilinear() ? Number(lead - dot(normal, origin))
                                            : Number(Number(0.5) * (dot(normal, middle) + lead));
  if constexpr (kIsExact<T>) {
    planes_.push_back({normal, offset});
  } else {
    Plane<T, D> plane{to_double(normal), to_double(offset)};
    for (int k = 0; k < D; ++k) {
      plane.snap += kSnap * half_sides_[k] * std::abs(plane.normal[k]);
    }
    const auto& rows = diagram_.sites().rows;
    plane.wins_ties =
        D == 3 && neighbour.site < diagram_.size() && rows[rank_] < rows[neighbour.site];
    planes_.push_back(plane);
  }
}

template <class T, int D>
bool Cell<T, D>::select(Index rank) {
  rank_ = rank;
  hull_ready_ = false;
  planes_.clear();
  // The offset is a difference of terms that grow with the distance from the source.
  const auto near = [&](Index site) {
    const Point<D> away = diagram_.bilinear() ? origin_ : diagram_.point(site) - origin_;
    return dot(away, away) <= near_;
  };
  const bool plain = near(rank);
  for (const Neighbour& neighbour : diagram_.neighbours()[rank]) {
    if constexpr (kIsExact<T>) {
      add_plane<Rational>(neighbour);
    } else if (plain && !neighbour.shifted() && near(neighbour.site)) {
      add_plane<double>(neighbour);
    } else {
      add_plane<Wide>(neighbour);
    }
  }
  return !planes_.empty();
}

template <class T, int D>
void Cell<T, D>::clip(Polytope<T, D>& shape) {
  for (std::size_t k = 0; k < planes_.size() && !shape.empty(); ++k) {
    clipper_.clip(shape, planes_[k], static_cast<Index>(k));
  }
}

template <class T, int D>
const Polytope<T, D>& Cell<T, D>::hull() {
  if (!hull_ready_) {
    hull_.set_box(lower_, upper_);
    clip(hull_);
    hull_ready_ = true;
  }
  return hull_;
}

template <class T, int D>
Bounds<D> Cell<T, D>::reach() {
  return hull().bounds().widened(1e-10 * std::sqrt(near_));
}

template <class T, int D>
bool Cell<T, D>::misses(const Bounds<D>& box) const {
  for (const Plane<T, D>& plane : planes_) {
    const Point<D> normal = to_double(plane.normal);
    double lowest = -to_double(plane.offset);
    for (int k = 0; k < D; ++k) {
      lowest += std::min(normal[k] * box.lower[k], normal[k] * box.upper[k]) -
                4 * kSnap * half_sides_[k] * std::abs(normal[k]);
    }
    if (lowest > 0) {
      return true;
    }
  }
  return false;
}

template class Cell<double, 2>;
template class Cell<double, 3>;
template class Cell<Rational, 2>;
template class Cell<Rational, 3>;

}  // namespace laguerre
