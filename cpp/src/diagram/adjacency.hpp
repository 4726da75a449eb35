// From simplices to lists of neighbours.
#pragma once

#include <span>

#include "diagram/triangulation.hpp"
#include "laguerre/diagram.hpp"

namespace laguerre {

/// The neighbours of the first `count` nodes. Node `count + k` stands for `images[k]`. Images of
/// a site itself are replaced by the two next to it along each periodic axis, which imply the rest.
template <int D>
Rows<Neighbour> neighbours_in(std::span<const Simplex<D>> simplices, Index count,
                              std::span<const Neighbour> images,
                              const std::array<bool, D>& periodic, const Executor& executor);

}  // namespace laguerre
