#include "cell/cell.hpp"
#include "cell/grazing.hpp"
#include "cell/plane_groups.hpp"
#include "periods.hpp"

#include <algorithm>
#include <cmath>

namespace laguerre {
namespace {

// A vertex carries a few roundings of the size of the box. Closer than that to a plane is on it.
constexpr double kSnap = 6 * kEpsilon;

// Planes whose normals span less than this part of the volume that they could, meet in a point
// that is not accurate.
constexpr double kLeastSine = 1e-4;

// Solves <normal_k, x> = heights_k, unless that is ill-conditioned.
template <int D>
bool meet(const std::array<const Point<D>*, D>& normals, const Point<D>& heights, double squares,
          Point<D>& x) {
  const Point<D>& a = *normals[0];
  const Point<D>& b = *normals[1];
  double volume = 0;
  if constexpr (D == 2) {
    volume = cross(a, b);
    x = {{heights[0] * b[1] - heights[1] * a[1], heights[1] * a[0] - heights[0] * b[0]}};
  } else {
    const Point<D> bc = cross(b, *normals[2]);
    volume = dot(a, bc);
    x = heights[0] * bc + cross(a, heights[2] * b - heights[1] * *normals[2]);
  }
  x = (1 / volume) * x;
  return volume * std::abs(volume) > kLeastSine * kLeastSine * squares;
}

// Numbered as by `set_box`.
template <int D>
std::optional<Wall<D>> wall_of(const Bounds<D>& box, Index face) {
  if (face >= 2 * D) {
    return std::nullopt;
  }
  const int axis = face / 2;
  Wall<D> wall;
  for (int k = 0; k < D; ++k) {
    const int along = (axis + k) % D;
    wall[k] = box.lower;
    wall[k][along] = box.upper[along];
    wall[k][axis] = face % 2 == 0 ? box.lower[axis] : box.upper[axis];
  }
  return wall;
}

}  // namespace

template <class T, int D>
Cell<T, D>::Cell(const Diagram<D>& diagram, const Domain<D>& source)
    : diagram_(diagram), origin_(source.bounds.centre()) {
  const Bounds<D> box = source.unrolled(1);
  lower_ = as<T>(box.lower) - as<T>(origin_);
  upper_ = as<T>(box.upper) - as<T>(origin_);
  box_walls_ = {origin_, [box](Index face) { return wall_of(box, face); }};
  half_sides_ = 0.5 * box.sides();
  near_ = 4 * dot(half_sides_, half_sides_);
}

template <class T, int D>
template <class Number>
Plane<T, D> Cell<T, D>::bisector_in(const WeightedSite<D>& competitor) const {
  const Neighbour& neighbour = competitor.who;
  const auto own = as<Number>(own_.point);
  const auto other = as<Number>(competitor.point);
  const auto origin = as<Number>(origin_);
  Vec<Number, D> normal = other - own;
  Vec<Number, D> middle = (own - origin) + (other - origin);
  if constexpr (!std::is_same_v<Number, double>) {
    if (neighbour.shifted()) {
      const auto shift = translation<Number>(diagram_.sites().domain, neighbour.shift);
      normal += shift;
      middle += shift;
    }
  }
  const Number lead = Number(own_.weight) - Number(competitor.weight);
  const Number offset = diagram_.bilinear() ? Number(lead - dot(normal, origin))
                                            : Number(Number(0.5) * (dot(normal, middle) + lead));
  if constexpr (kIsExact<T>) {
    return {normal, offset};
  } else {
    Plane<T, D> plane{to_double(normal), to_double(offset)};
    for (int k = 0; k < D; ++k) {
      plane.snap += kSnap * half_sides_[k] * std::abs(plane.normal[k]);
    }
    if constexpr (std::is_same_v<Number, Wide>) {
      plane.offset_rest = offset.low;
    }
    const auto& rows = diagram_.sites().rows;
    plane.wins_ties =
        D == 3 && neighbour.site < diagram_.size() && rows[rank()] < rows[neighbour.site];
    return plane;
  }
}

// The offset is a difference of terms that grow with the distance from the source.
template <class T, int D>
bool Cell<T, D>::near(const Point<D>& point) const {
  const Point<D> away = diagram_.bilinear() ? origin_ : point - origin_;
  return dot(away, away) <= near_;
}

template <class T, int D>
Plane<T, D> Cell<T, D>::bisector(const WeightedSite<D>& competitor) const {
  if constexpr (kIsExact<T>) {
    return bisector_in<Rational>(competitor);
  } else if (own_near_ && !competitor.who.shifted() && near(competitor.point)) {
    return bisector_in<double>(competitor);
  } else {
    return bisector_in<Wide>(competitor);
  }
}

template <class T, int D>
void Cell<T, D>::select_alone(const WeightedSite<D>& own) {
  own_ = own;
  own_near_ = near(own.point);
  listed_ = false;
  polytope_ready_ = false;
  planes_.clear();
  groups_.reset();
}

template <class T, int D>
bool Cell<T, D>::select(Index rank) {
  select_alone({{rank, {}}, diagram_.point(rank), diagram_.weight(rank)});
  for (const Neighbour& other : diagram_.neighbours()[rank]) {
    planes_.push_back(bisector({other, diagram_.point(other.site), diagram_.weight(other.site)}));
  }
  listed_ = true;
  return !planes_.empty();
}

template <class T, int D>
bool Cell<T, D>::yield_to(const WeightedSite<D>& competitor) {
  const Plane<T, D> plane = bisector(competitor);
  const auto beyond = [&](const Vec<T, D>& x) { return plane.height(x) > plane.snap; };
  if (std::ranges::none_of(polytope().vertices, beyond)) {
    return false;
  }
  clipper_.clip(polytope_, plane, static_cast<Index>(planes_.size()));
  planes_.push_back(plane);
  groups_.reset();
  return true;
}

// Planes that nearly lie in a face of the source are applied last. Such a plane leaves a thin
// wedge, and a later cut might keep only the end of it that has no thickness.
template <class T, int D>
void Cell<T, D>::clip(Polytope<T, D>& shape, const Walls<D>& walls) {
  grazing_.clear();
  Index done = 0;
  if constexpr (!kIsExact<T>) {
    if (planes_.size() >= PlaneGroups<D>::kWorthwhile) {
      groups_ = groups_ ? groups_ : std::make_shared<const PlaneGroups<D>>(planes_);
      groups_->clip(shape, walls, clipper_, grazing_);
      done = static_cast<Index>(planes_.size());
    }
  }
  for (Index k = done; k < std::ssize(planes_) && !shape.empty(); ++k) {
    if (!clipper_.clip_unless_grazing(shape, planes_[k], k, walls)) {
      grazing_.push_back(k);
    }
  }
  if (grazing_.empty()) {
    return;
  }
  Walls<D> divided = walls;
  for (const Index k : grazing_) {
    clipper_.clip_grazing(shape, planes_[k], k, divided);
  }
}

// What is left of the simplex after the planes whose facets may meet it lies either in the cell or
// outside it, for a path from one to the other would cross a facet. One point tells which.
template <class T, int D>
void Cell<T, D>::clip_simplex(Polytope<T, D>& simplex, const Walls<D>& walls) {
  if constexpr (!kIsExact<T>) {
    if (planes_.size() < PlaneGroups<D>::kWorthwhile) {
      if (!filter_.sort(polytope(), planes_.size(), simplex.vertices, room())) {
        simplex.edges.clear();
        return;
      }
      uncut_ = simplex;
      const auto clipped_by = [&](Index k) {
        return simplex.empty() || clipper_.clip_unless_grazing(simplex, planes_[k], k, walls);
      };
      if (std::ranges::all_of(filter_.near(), clipped_by)) {
        const auto holds = [&](Index k) {
          return planes_[k].height(simplex.vertices[0]) < -kGrazingSnaps * planes_[k].snap;
        };
        if (simplex.empty() || std::ranges::all_of(filter_.far(), holds)) {
          return;
        }
      }
      simplex = uncut_;
    }
  }
  clip(simplex, walls);
}

// Corners are found from a point near the cell, so that their errors shrink with the cell.
template <class T, int D>
bool Cell<T, D>::build_from_corners() {
  if constexpr (kIsExact<T>) {
    return false;
  } else {
    const auto corners = diagram_.corners(rank());
    if (corners.empty()) {
      return false;
    }
    std::array<double, kMostCornerNeighbours> heights;  // NOLINT(*-member-init): filled as needed
    std::array<double, kMostCornerNeighbours> squares;  // NOLINT(*-member-init)
    const auto solve = [&](const Corner<D>& corner, Point<D>& x) {
      std::array<const Point<D>*, D> normals{};
      Point<D> sides;
      double product = 1;
      for (int k = 0; k < D; ++k) {
        normals[k] = &planes_[corner[k]].normal;
        sides[k] = heights[corner[k]];
        product *= squares[corner[k]];
      }
      return meet<D>(normals, sides, product, x);
    };
    for (const int k : corners[0]) {
      heights[k] = planes_[k].offset;
      squares[k] = dot(planes_[k].normal, planes_[k].normal);
    }
    Point<D> apex;
    bool accurate = solve(corners[0], apex);
    polytope_.labels.resize(planes_.size());
    for (std::size_t k = 0; k < planes_.size(); ++k) {
      heights[k] = -planes_[k].height(apex);
      squares[k] = dot(planes_[k].normal, planes_[k].normal);
      polytope_.labels[k] = static_cast<Index>(k);
    }
    const auto count = static_cast<Index>(corners.size());
    polytope_.vertices.resize(count);
    Bounds<D> box;
    for (Index at = 0; at < count; ++at) {
      accurate &= solve(corners[at], polytope_.vertices[at]);
      box.add(polytope_.vertices[at] += apex);
    }
    if (!accurate || !Bounds<D>{2.0 * lower_, 2.0 * upper_}.contains(box)) {
      return false;
    }
    join_corners(corners);
    for (int k = 0; k < D; ++k) {
      if (box.upper[k] > upper_[k]) {
        clipper_.clip(polytope_, Plane<T, D>::below(k, upper_[k]), kBoundary - (2 * k + 1));
      }
      if (box.lower[k] < lower_[k]) {
        clipper_.clip(polytope_, Plane<T, D>::below(k, lower_[k]).opposite(), kBoundary - 2 * k);
      }
    }
    return true;
  }
}

template <class T, int D>
void Cell<T, D>::join_corners(std::span<const Corner<D>> corners) {
  const auto count = static_cast<Index>(corners.size());
  if constexpr (D == 2) {
    polytope_.edges.resize(count);  // One for each plane, but for those of periodic axes.
    for (Index at = 0; at < count; ++at) {
      const auto [before, after] = corners[at];
      polytope_.edges[before].to = at;
      polytope_.edges[after].from = at;
      polytope_.edges[after].left = 0;
      polytope_.edges[after].right = after;
    }
  } else {
    std::uint8_t* const corner_at = corner_at_.data();
    polytope_.edges.resize(3 * count / 2 + 1);
    Edge* edge = polytope_.edges.data();
    for (Index at = 0; at < count; ++at) {
      const Corner<D> corner = corners[at];
      for (int k = 0; k < D; ++k) {
        const Index right = corner[k];
        const Index left = corner[(k + 1) % D];
        corner_at[right * kMostCornerNeighbours + left] = static_cast<std::uint8_t>(at);
        *edge = {at, 0, left, right};
        edge += right < left ? 1 : 0;
      }
    }
    polytope_.edges.pop_back();
    for (Edge& each : polytope_.edges) {
      each.to = corner_at[each.left * kMostCornerNeighbours + each.right];
    }
  }
}

template <class T, int D>
const Polytope<T, D>& Cell<T, D>::polytope() {
  if (!polytope_ready_) {
    if (corner_at_.empty() || !build_from_corners()) {
      polytope_.set_box(lower_, upper_);
      clip(polytope_, box_walls_);
    }
    polytope_ready_ = true;
  }
  return polytope_;
}

template <class T, int D>
double Cell<T, D>::room() const {
  constexpr double kRoom = 1e-10;  // of the source's size: far above rounding, far below a cell
  return kRoom * std::sqrt(near_);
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
