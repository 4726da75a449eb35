// Integrals over the cells of a diagram within a source. Results are in the order in which the
// sites were given: by row, not by rank.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "laguerre/diagram.hpp"
#include "laguerre/rational.hpp"
#include "laguerre/source.hpp"

// Every function takes a diagram whose sites were made with the source's domain.
namespace laguerre {

/// Integrals over each cell.
template <int D>
struct Cells {
  std::vector<double> masses;       ///< ∫ρ
  std::vector<double> volumes;      ///< ∫1
  std::vector<Point<D>> centroids;  ///< ∫xρ / ∫ρ, around the site as given; NaN without mass
  std::vector<double> costs;        ///< ∫c(x, y_i)ρ
};

template <int D>
Cells<D> integrate_cells(const Source<D>& source, const Diagram<D>& diagram,
                         const Executor& executor);

struct ExactCells {
  std::vector<Rational> masses;
  std::vector<Rational> volumes;
};

/// Masses and volumes in rational arithmetic. The diagram should have been built with `exact`.
template <int D>
ExactCells integrate_exactly(const Source<D>& source, const Diagram<D>& diagram,
                             const Executor& executor);

/// Each shared facet of positive size once, in order of its pair of rows (i, j), with i <= j.
/// Where the density jumps across a facet, its mean counts.
template <int D>
struct Facets {
  std::vector<std::array<Index, 2>> pairs;
  std::vector<std::array<std::int64_t, D>> shifts;  ///< the image of j, as given, that i faces
  std::vector<double> areas;                        ///< ∫1
  std::vector<double> masses;                       ///< ∫ρ
  std::vector<double> conductances;  ///< -∂mass_i/∂w_j = ∫ρ / |∇c(x, y_i) - ∇c(x, y_j)|
  std::vector<Point<D>> centres;     ///< the mean of x under that integrand, around site i
};

template <int D>
Facets<D> integrate_facets(const Source<D>& source, const Diagram<D>& diagram,
                           const Executor& executor);

/// What each cell has measured of its facets, which `integrate_cells` can keep.
struct FacetSides {
  struct Sizes {
    double area;
    double mass;
  };
  Buffer<Sizes> sizes;          ///< one for each entry of the diagram's neighbours
  std::vector<double> volumes;  ///< of the cells, by rank
};

template <int D>
Cells<D> integrate_cells(const Source<D>& source, const Diagram<D>& diagram, FacetSides& sides,
                         const Executor& executor);

/// The same facets, as a rule without another pass over the cells. They have no conductances and no
/// centres, and no shifts unless the source is periodic.
template <int D>
Facets<D> facets_from(const Source<D>& source, const Diagram<D>& diagram, const FacetSides& sides,
                      const Executor& executor);

/// The row of the site that owns each point, which may lie anywhere; on a tie, the first.
template <int D>
std::vector<Index> locate(const Diagram<D>& diagram, std::span<const Point<D>> points,
                          const Executor& executor);

}  // namespace laguerre
