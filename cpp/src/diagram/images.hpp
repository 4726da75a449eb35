// Which periodic images of the sites a triangulation needs.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "diagram/triangulation.hpp"
#include "laguerre/diagram.hpp"

namespace laguerre {

/// A growing set of images. A few shifts suffice for any weights, because the images of its own
/// site bound a cell: for a box, shifts of -1, 0 and 1.
template <int D>
class Images {
 public:
  /// A first guess: the images just outside the box, and all those of the site `heaviest`. Along an
  /// axis that is not periodic there are none.
  ///
  /// If all sites have the same coordinate on a periodic axis of a box, their cells are prisms that
  /// only their own images bound along it. With `spare_prisms` there are none along that axis
  /// either.
  Images(const Sites<D>& sites, Index heaviest, bool spare_prisms = false);

  /// Whether images were spared so. A corner of the triangulation is then no corner of a cell.
  [[nodiscard]] bool prisms() const { return prisms_; }

  [[nodiscard]] const std::vector<Neighbour>& list() const { return list_; }

  /// Adds the images that could change a cell, and returns whether there were any.
  ///
  /// A cell built from some of the sites contains the true one. If, at each corner of each cell,
  /// every neighbour's original has the images that meet there, cells agree across their facets.
  /// They then tile the torus once, and are the true ones.
  bool complete(const Jagged<Neighbour>& neighbours, const Jagged<Corner<D>>& corners,
                std::span<const Simplex<D>> simplices);

  /// Drops the images of hidden sites that still neighbour a cell, and returns whether there were
  /// any. The triangulation must then be built again.
  bool drop_hidden(const Jagged<Neighbour>& neighbours);

  /// Gives the images the shifts that they have once the sites have moved and been wrapped anew.
  ///
  /// Returns the new number of each node, with kNone for those of sites that crossed no wall. The
  /// list is empty if none did. Returns nothing if a site has moved to where it had no image.
  std::optional<std::vector<Index>> follow(const Sites<D>& before, const Sites<D>& after);

 private:
  [[nodiscard]] int place_of(const Shift& shift) const;
  void add(const Neighbour& image);
  void add_all(Index site);
  void add_seen_from(const Neighbour& viewer, Neighbour image);
  void complete_around(const std::vector<bool>& sites, std::span<const Simplex<D>> simplices);
  void add_unless_matched(Index site, const Jagged<Neighbour>& neighbours);

  std::vector<Shift> shifts_;         // the possible ones
  std::vector<std::int16_t> places_;  // in `shifts_`, of each shift in a cube about zero, or -1
  std::vector<Shift> own_images_;
  bool prisms_ = false;
  Index sites_ = 0;
  std::vector<Neighbour> list_;
  std::vector<bool> present_;  // for each site and each of `shifts_`
};

/// Images are rounded. That turns the bisector of a site and an image by a rounding over their
/// distance, which matters only if they nearly coincide across a periodic wall. The rounded image
/// may then hide the site, so such pairs are sought among the sites, and not among neighbours.
template <int D>
bool needs_exact_images(const Sites<D>& sites);

}  // namespace laguerre
