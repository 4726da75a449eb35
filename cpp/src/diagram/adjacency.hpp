// From simplices to each cell's neighbours and corners.
#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "diagram/triangulation.hpp"
#include "laguerre/diagram.hpp"

namespace laguerre {

/// A corner of a simplex.
struct Place {
  std::uint32_t simplex : 30;
  std::uint32_t corner : 2;

  static constexpr std::uint32_t kNowhere = (1U << 30U) - 1;  ///< in place of a simplex
};

/// The edge of the triangulation from a site to a neighbour.
struct Spoke {
  /// The neighbour in one of the simplices around the edge. A site's own images are nowhere.
  Place end;
  Index mirror;  ///< the place in the neighbour's list at which it has the site, or kNone
};

template <int D>
struct Adjacency {
  std::shared_ptr<const Jagged<Neighbour>> neighbours;
  Jagged<Corner<D>> corners;
  Buffer<Spoke> spokes;  ///< one for each entry of `neighbours`
};

/// Earlier lists, which still hold for each node that is not `touched`. With no marks, none does.
template <int D>
struct Unchanged {
  std::span<const std::uint8_t> touched;
  const Adjacency<D>* lists;

  [[nodiscard]] bool has(std::size_t node) const { return !touched.empty() && touched[node] == 0; }
};

/// Sets `mirror` in the spokes from and to each node that is `touched`, or in all with no marks.
void find_mirrors(const Jagged<Neighbour>& neighbours, std::span<const std::uint8_t> touched,
                  std::span<Spoke> spokes, const Executor& executor);

/// The lists of the first `count` nodes. Node `count + k` stands for `images[k]`. Images of a site
/// itself are replaced by its `own_images`, which imply the rest.
template <int D>
Adjacency<D> adjacency_of(std::span<const Simplex<D>> simplices, Index count,
                          std::span<const Neighbour> images, std::span<const Shift> own_images,
                          const Unchanged<D>& unchanged, const Executor& executor);

}  // namespace laguerre
