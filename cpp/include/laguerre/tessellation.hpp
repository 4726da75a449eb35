// Integrals over the cells of a diagram within a source. Results here are by row of the input.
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

template <int D>
struct Cells {
  std::vector<double> masses;
  std::vector<double> volumes;
  std::vector<Point<D>> centroids;  ///< around the site as given; NaN without mass
  std::vector<double> costs;
};

template <int D>
Cells<D> integrate_cells(const Source<D>& source, const Diagram<D>& diagram,
                         const Executor& executor);

struct ExactCells {
  std::vector<Rational> masses;
  std::vector<Rational> volumes;
};

/// The same clipping on rationals. The diagram should be an exact one.
template <int D>
ExactCells integrate_exactly(const Source<D>& source, const Diagram<D>& diagram,
                             const Executor& executor);

/// Each shared facet of positive size once, in order of its pair of rows (i, j), with i <= j.
/// Where the density jumps across a facet, its mean counts.
template <int D>
struct Facets {
  std::vector<std::array<Index, 2>> pairs;
  std::vector<std::array<std::int64_t, D>> shifts;  ///< the image of j, as given, that i faces
  std::vector<double> areas;
  std::vector<double> masses;
  std::vector<double> conductances;  ///< ∫ρ / |∇c(x, y_i) - ∇c(x, y_j)|, along the source
  std::vector<Point<D>> centres;     ///< the mean of x under that integrand, around site i
};

template <int D>
Facets<D> integrate_facets(const Source<D>& source, const Diagram<D>& diagram,
                           const Executor& executor);

/// The row of the site that owns each point, which may lie anywhere; on a tie, the first.
template <int D>
std::vector<Index> locate(const Diagram<D>& diagram, std::span<const Point<D>> points,
                          const Executor& executor);

}  // namespace laguerre
