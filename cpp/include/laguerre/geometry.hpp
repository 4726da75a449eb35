// Points, boxes and costs. Start reading the library here.
//
// Semi-discrete optimal transport moves a density ρ, the *source*, onto points y_i, the *sites*.
// Given a cost c and a *weight* w_i for each site, the Laguerre cell of site i is the set of points
// x of the source where c(x, y_i) - w_i is smallest. Its *mass* is the integral of ρ over it, and a
// *facet* is the common boundary of two cells. The transport is optimal when each cell has its
// target mass. This library computes cells, their masses and the derivatives of those; the solvers
// that choose the weights are in the Python package. A program goes through these headers in turn:
//
//   source.hpp        a density                       make_box, make_mesh, ...
//   sites.hpp         the points, sorted once         Sites
//   diagram.hpp       which cells touch, for weights  Diagram
//   tessellation.hpp  integrals over cells and facets integrate_cells, integrate_facets
//   cell_mesh.hpp     the cells as one mesh           build_mesh
//   newton.hpp        masses and their derivative     measure, mass_derivative
//
// "Mérigot and Thibert" in these headers is Q. Mérigot and B. Thibert, "Optimal transport:
// discretization and algorithms". Their potential ψ is -w.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <memory>
#include <tuple>
#include <utility>
#include <vector>

namespace laguerre {

using Index = std::int32_t;

/// A vector over any number type.
template <class T, int D>
struct Vec : std::array<T, D> {
  Vec& operator+=(const Vec& other) {
    for (int k = 0; k < D; ++k) {
      (*this)[k] += other[k];
    }
    return *this;
  }
  Vec& operator-=(const Vec& other) {
    for (int k = 0; k < D; ++k) {
      (*this)[k] -= other[k];
    }
    return *this;
  }
  friend Vec operator+(Vec a, const Vec& b) { return a += b; }
  friend Vec operator-(Vec a, const Vec& b) { return a -= b; }
  friend Vec operator*(const T& factor, Vec a) {
    for (int k = 0; k < D; ++k) {
      a[k] *= factor;
    }
    return a;
  }
};

template <int D>
using Point = Vec<double, D>;

template <class T, int D>
T dot(const Vec<T, D>& a, const Vec<T, D>& b) {
  T sum = a[0] * b[0];
  for (int k = 1; k < D; ++k) {
    sum += a[k] * b[k];
  }
  return sum;
}

template <class T>
Vec<T, 3> cross(const Vec<T, 3>& a, const Vec<T, 3>& b) {
  return {{a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]}};
}

template <class T>
T cross(const Vec<T, 2>& a, const Vec<T, 2>& b) {
  return a[0] * b[1] - a[1] * b[0];
}

template <int D>
double norm(const Point<D>& a) {
  return std::sqrt(dot(a, a));
}

/// The area vector of a face: in 2D the segment's length times the unit normal on its right, and in
/// 3D the triangle's area times the unit normal around which it turns counter-clockwise.
inline Point<2> area_of(const std::array<Point<2>, 2>& face) {
  return {{face[1][1] - face[0][1], face[0][0] - face[1][0]}};
}
inline Point<3> area_of(const std::array<Point<3>, 3>& face) {
  return 0.5 * cross(face[1] - face[0], face[2] - face[0]);
}

template <class T, int D>
Vec<T, D> filled(const T& value) {
  Vec<T, D> result;
  result.fill(value);
  return result;
}

/// An axis-aligned box, empty until something is added.
template <int D>
struct Bounds {
  Point<D> lower = filled<double, D>(std::numeric_limits<double>::infinity());
  Point<D> upper = filled<double, D>(-std::numeric_limits<double>::infinity());

  void add(const Point<D>& point) { add(Bounds{point, point}); }
  void add(const Bounds& other) {
    for (int k = 0; k < D; ++k) {
      lower[k] = std::min(lower[k], other.lower[k]);
      upper[k] = std::max(upper[k], other.upper[k]);
    }
  }
  [[nodiscard]] Point<D> centre() const { return 0.5 * (lower + upper); }
  [[nodiscard]] Point<D> sides() const { return upper - lower; }
  [[nodiscard]] int longest_axis() const {
    const Point<D> all = sides();
    return static_cast<int>(std::ranges::max_element(all) - all.begin());
  }
  [[nodiscard]] double longest_side() const { return std::ranges::max(sides()); }
  [[nodiscard]] Bounds widened(double margin) const {
    return {lower - filled<double, D>(margin), upper + filled<double, D>(margin)};
  }
  [[nodiscard]] bool meets(const Bounds& other) const {
    bool result = true;
    for (int k = 0; k < D; ++k) {
      result &= lower[k] <= other.upper[k] && other.lower[k] <= upper[k];
    }
    return result;
  }
  [[nodiscard]] bool contains(const Bounds& other) const {
    bool result = true;
    for (int k = 0; k < D; ++k) {
      result &= lower[k] <= other.lower[k] && other.upper[k] <= upper[k];
    }
    return result;
  }
};

template <class Points>
auto bounds_of(const Points& points) {
  Bounds<sizeof(points[0]) / sizeof(double)> bounds;
  for (const auto& point : points) {
    bounds.add(point);
  }
  return bounds;
}

/// Periods along each axis, between neighbours; unused entries are 0.
using Shift = std::array<std::int8_t, 4>;

/// Any number of periods along each axis.
template <int D>
using Turns = std::array<std::int64_t, std::size_t{D}>;

/// A triclinic cell, which `lattice_domain` makes. The core counts periods in a *reduced* basis:
/// the shortest one that generates the same translations as the periodic vectors that were given.
template <int D>
struct Lattice {
  static constexpr int kMostShift = 4;  ///< periods along one reduced vector, between neighbours

  Point<D> origin{};                    ///< as given
  std::array<Point<D>, D> vectors{};    ///< as given
  std::array<Turns<D>, D> reduction{};  ///< reduced vector k is Σ_j reduction[k][j] · vectors[j]
  std::array<Point<D>, D> basis{};      ///< the reduced vectors, rounded
  /// Sites are wrapped to |<duals[k], x - centre>| <= 1/2. A dual is 0 if k is not periodic.
  std::array<Point<D>, D> duals{};
  Point<D> centre{};
  Point<D> reach{};  ///< bounds each coordinate of the shifts below, and of a cell about its site
  std::vector<Shift> own_images;       ///< whose bisectors bound the lattice's Voronoi cell
  std::vector<Shift> possible_images;  ///< all under which two cells can meet, but zero
};

/// The box in which cells are wanted, and the axes along which it is periodic.
template <int D>
struct Domain {
  Bounds<D> bounds;
  std::array<bool, D> periodic{};
  /// If there is one, the axes are its vectors, and `bounds` only holds the cell it wraps into.
  std::shared_ptr<const Lattice<D>> lattice{};

  /// From the core's periods to those of the box, or of the lattice's vectors as they were given.
  [[nodiscard]] Turns<D> as_given(const auto& periods) const {
    Turns<D> given{};
    for (int k = 0; k < D; ++k) {
      for (int j = 0; j < D; ++j) {
        const std::int64_t factor = lattice ? lattice->reduction[k][j] : j == k ? 1 : 0;
        given[j] += static_cast<std::int64_t>(periods[k]) * factor;
      }
    }
    return given;
  }

  /// `auto [bounds, periodic] = domain` names these two members only.
  template <std::size_t K>
  friend auto& get(Domain& domain) {
    return std::get<K>(std::tie(domain.bounds, domain.periodic));
  }
  template <std::size_t K>
  friend auto& get(const Domain& domain) {
    return std::get<K>(std::tie(domain.bounds, domain.periodic));
  }
  template <std::size_t K>
  friend auto&& get(Domain&& domain) {
    return std::move(get<K>(domain));
  }

  /// Whether any axis is periodic.
  [[nodiscard]] bool wraps() const {
    return std::ranges::any_of(periodic, [](bool axis) { return axis; });
  }

  /// The box and `periods` more on both sides, along each periodic axis.
  [[nodiscard]] Bounds<D> unrolled(double periods) const {
    Point<D> margin = lattice ? lattice->reach : bounds.sides();
    for (int k = 0; k < D; ++k) {
      margin[k] *= lattice || periodic[k] ? periods : 0;
    }
    return {bounds.lower - margin, bounds.upper + margin};
  }
};

/// The cell of site i is where c(x, y_i) - w_i is smallest.
enum class Cost : std::uint8_t {
  kQuadratic,  ///< |x - y|²
  kBilinear,   ///< -<x, y>
  kReflector,  ///< -log(1 - <x, y>), between unit vectors
};

}  // namespace laguerre

template <int D>
struct std::tuple_size<laguerre::Domain<D>> : std::integral_constant<std::size_t, 2> {};
template <std::size_t K, int D>
struct std::tuple_element<K, laguerre::Domain<D>>
    : std::tuple_element<K, std::tuple<laguerre::Bounds<D>, std::array<bool, D>>> {};
