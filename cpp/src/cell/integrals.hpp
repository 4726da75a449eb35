// Integrals over a cell and its facets, in closed form.
#pragma once

#include <vector>

#include "cell/cell.hpp"
#include "cell/sink.hpp"

namespace laguerre {

/// Integrals over one facet.
template <int D>
struct FacetIntegrals {
  double area = 0;
  double mass = 0;
  double conductance = 0;  ///< ∫ρ / |∇c(x, y_i) - ∇c(x, y_j)|: the entry of the Hessian
  Point<D> moment{};       ///< the same with a factor x
};

/// ∫ρ, ∫(x - p)ρ and ∫|x - p|²ρ about some point p.
template <class T, int D>
struct Moments {
  T mass = 0;
  Vec<T, D> first = filled<T, D>(0);
  T second = 0;
};

/// ∫c(x, y)ρ for the site of a rank, from moments about `apex` in the frame with that origin.
template <class T, int D>
double cost_of(const Moments<T, D>& moments, const Vec<T, D>& apex, const Diagram<D>& diagram,
               Index rank, const Point<D>& origin) {
  const Vec<T, D> site = as<T>(diagram.point(rank));
  if (diagram.bilinear()) {
    return -to_double(dot(site, moments.first + moments.mass * (apex + as<T>(origin))));
  }
  const Vec<T, D> away = apex - (site - as<T>(origin));
  return to_double(
      T(moments.second + 2 * dot(away, moments.first) + dot(away, away) * moments.mass));
}

/// Integrals over one cell, in the source's frame.
template <class T, int D>
struct CellIntegrals {
  T volume = 0;
  T mass = 0;
  Point<D> moment{};  ///< ∫xρ
  double cost = 0;
  std::vector<FacetIntegrals<D>> facets;  ///< one for each plane of the cell
};

/// Sums the pieces of one cell.
template <class T, int D>
class Integrals : public Sink<T, D>, public CellIntegrals<T, D> {
 public:
  /// Unless `all`, only `mass` need be computed, with the facets' `conductance` for a Newton step,
  /// or with `volume` on rationals.
  Integrals(const Cell<T, D>& cell, bool all) : cell_(cell), all_(all) {}

  /// Starts again from nothing, for the site that the cell has selected.
  void reset();

  void add(const Polytope<T, D>& piece, const Affine<T, D>& density, bool convex) override;

  /// Adds moments about `apex` to `mass`, `moment` and `cost`.
  void add_moments(const Vec<T, D>& apex, const Moments<T, D>& moments);

  /// Adds ∫1, ∫ρ and ∫xρ over part of a facet. `slope` is the length of the part of the plane's
  /// normal that lies along the source.
  void add_facet(Index plane, double area, double mass, const Point<D>& moment, double slope);

  [[nodiscard]] bool all() const { return all_; }

  using CellIntegrals<T, D>::volume;
  using CellIntegrals<T, D>::mass;
  using CellIntegrals<T, D>::moment;
  using CellIntegrals<T, D>::cost;
  using CellIntegrals<T, D>::facets;

 private:
  // The digits of a sum of fractions grow with its terms, until each takes a millisecond.
  void pace() const {
    if constexpr (kIsExact<T>) {
      cell_.pacer().step(64);
    }
  }

  void add_uniform_mass(const Polytope<T, D>& piece, const T& density);
  void add_affine_mass(const Polytope<T, D>& piece, const Affine<T, D>& density)
    requires(D == 3);
  void add_polygon(const Polytope<T, D>& piece, const Affine<T, D>& density);
  void add_polyhedron(const Polytope<T, D>& piece, const Affine<T, D>& density)
    requires(D == 3);

  struct Face {
    Index anchor = -1;
    Vec<T, D> area = filled<T, D>(0);  // times 2 in 3D
    T size = 0;
    Moments<T, D> moments;
  };

  const Cell<T, D>& cell_;
  bool all_;
  std::vector<Face> faces_;
  std::vector<Index> anchors_;  // a vertex of each face
};

}  // namespace laguerre
