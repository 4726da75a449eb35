// Smoothed Laguerre cells, for semi-discrete entropic transport. Everything here is by rank.
#pragma once

#include <span>
#include <vector>

#include "laguerre/diagram.hpp"
#include "laguerre/rows.hpp"
#include "laguerre/source.hpp"

namespace laguerre {

/// The share of site i in a point x is s_i(x) ∝ exp((w_i - c(x, y_i)) / eta).
struct Smoothing {
  double eta;
  double accuracy;  ///< what the quadrature aims for, as a part of each site's target
  bool overlaps;    ///< whether those are wanted
};

struct Overlap {
  Index site;
  double mass;
};

struct SmoothedCells {
  std::vector<double> masses;  ///< ∫ s_i ρ
  Rows<Overlap> overlaps;      ///< ∫ s_i s_j ρ in row i, for those j > i where it counts, in order
};

/// Integrates shares over each exact cell in turn, on nodes that crowd towards its faces.
///
/// The diagram is that of the weights. A site's share is neglected where it is small for its
/// positive target. Throws InputError if eta is so large that thousands of sites overlap.
template <int D>
SmoothedCells smooth_cells(const Source<D>& source, const Diagram<D>& diagram,
                           std::span<const double> weights, std::span<const double> targets,
                           const Smoothing& smoothing, const Executor& executor);

}  // namespace laguerre
