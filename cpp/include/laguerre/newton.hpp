// The loops inside Newton's method. Everything here is by rank.
#pragma once

#include <span>
#include <vector>

#include "laguerre/diagram.hpp"
#include "laguerre/laplacian.hpp"
#include "laguerre/source.hpp"

namespace laguerre {

/// All that a Newton step needs from the cells.
struct Measures {
  std::vector<double> masses;
  /// ∫ρ / |∇c(x, y_i) - ∇c(x, y_j)| over the facet of each entry of the diagram's neighbours.
  std::vector<double> conductances;
};

template <int D>
Measures measure(const Source<D>& source, const Diagram<D>& diagram, const Executor& executor);

/// ∂mass_i / ∂w_j, from the mean of each facet's two conductances. See Laplacian for `like`.
template <int D>
Laplacian mass_derivative(const Diagram<D>& diagram, std::span<const double> conductances,
                          const Executor& executor, const Laplacian* like = nullptr);

/// A smoothed minimum of the diagram's `terms` least powers |x - y|² - w, at each site of `fine`.
///
/// |x|² less the result is a strictly convex function, whose gradient is twice a mean of the
/// diagram's points. So as weights, the result gives each fine site a cell around such a mean.
template <int D>
std::vector<double> smooth_minimum(const Diagram<D>& diagram, const Sites<D>& fine,
                                   std::size_t terms, const Executor& executor);

}  // namespace laguerre
