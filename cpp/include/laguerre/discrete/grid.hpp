// The c-transform for the squared distance between the integer positions of one grid.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "laguerre/discrete/transform.hpp"
#include "laguerre/executor.hpp"

namespace laguerre::discrete {

/// What `transform` gives for that cost, computed one axis at a time. Positions are in row-major
/// order, and a price may be +inf.
std::vector<double> grid_transform(std::span<const std::size_t> shape,
                                   std::span<const double> prices, Smoothing smoothing,
                                   const Executor& executor);

/// Likewise for `mean_costs`.
std::vector<double> grid_mean_costs(std::span<const std::size_t> shape,
                                    std::span<const double> prices, Smoothing smoothing,
                                    const Executor& executor);

}  // namespace laguerre::discrete
