// Masses and their derivative in the weights, for Newton's method. Arrays are by rank (sites.hpp).
//
// The masses less their targets are, up to sign, the gradient of Kantorovich's functional. For
// i ≠ j, ∂mass_i/∂w_j is minus the *conductance* of the facet between the two cells, which is
// ∫ρ / |∇c(x, y_i) - ∇c(x, y_j)| with gradients in x along the source. Each row of that matrix sums
// to 0, so it is the Laplacian of a weighted graph. See Mérigot and Thibert, section 4.3, which
// presents the damped Newton method of Kitagawa, Mérigot and Thibert.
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
  /// One for each entry of `diagram.neighbours().entries`, so each facet is measured twice.
  std::vector<double> conductances;
};

template <int D>
Measures measure(const Source<D>& source, const Diagram<D>& diagram, const Executor& executor);

/// The same in buffers, which are quicker to fill.
template <int D>
void measure(const Source<D>& source, const Diagram<D>& diagram, Buffer<double>& masses,
             Buffer<double>& conductances, const Executor& executor);

/// The matrix ∂mass_i/∂w_j, which is symmetric and positive semi-definite, from the mean of each
/// facet's two conductances. See Laplacian for `like`.
template <int D>
Laplacian mass_derivative(const Diagram<D>& diagram, std::span<const double> conductances,
                          const Executor& executor, const Laplacian* like = nullptr);

/// The same plus a diagonal, with one entry for each site: see balls.hpp.
template <int D>
Laplacian mass_derivative(const Diagram<D>& diagram, std::span<const double> conductances,
                          std::span<const double> diagonal, const Executor& executor,
                          const Laplacian* like = nullptr);

/// Initial weights for the sites `fine`, from the solved diagram of fewer sites: at each fine site
/// x, a smoothed minimum of the `terms` least values of |x - y|² - w.
///
/// |x|² less the result is a strictly convex function, whose gradient is twice a mean of the
/// diagram's points. So as weights, the result gives each fine site a cell around such a mean.
template <int D>
std::vector<double> smooth_minimum(const Diagram<D>& diagram, const Sites<D>& fine,
                                   std::size_t terms, const Executor& executor);

}  // namespace laguerre
