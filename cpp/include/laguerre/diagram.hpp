// The adjacency of Laguerre cells, decided by exact predicates.
//
// For the quadratic cost the cells form a power diagram, whose dual is the regular (weighted
// Delaunay) triangulation of the sites. CGAL computes that. The other costs reduce to it.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "laguerre/executor.hpp"
#include "laguerre/jagged.hpp"
#include "laguerre/sites.hpp"

namespace laguerre {

/// A site, or one of its periodic *images*: a copy that is shifted by whole periods.
struct Neighbour {
  Index site;                        ///< its rank
  std::array<std::int8_t, 4> shift;  ///< periods along each axis; unused entries are 0

  [[nodiscard]] bool shifted() const { return std::bit_cast<std::int32_t>(shift) != 0; }

  /// If this is a neighbour of the site `of`, the entry for `of` in this site's own list.
  [[nodiscard]] Neighbour mirror(Index of) const {
    Neighbour result{of, {}};
    for (std::size_t k = 0; k < shift.size(); ++k) {
      result.shift[k] = static_cast<std::int8_t>(-shift[k]);
    }
    return result;
  }

  friend bool operator==(const Neighbour& a, const Neighbour& b) {
    return std::bit_cast<std::int64_t>(a) == std::bit_cast<std::int64_t>(b);
  }
  friend auto operator<=>(const Neighbour&, const Neighbour&) = default;
};

/// A vertex of a cell, given by the D neighbours that meet there, as indices into the cell's list
/// of neighbours. They run counter-clockwise, in 3D as seen from outside.
template <int D>
using Corner = std::array<std::uint8_t, D>;

/// Cells with more neighbours than this have no list of corners.
inline constexpr std::size_t kMostCornerNeighbours = 64;

template <int D>
struct DualTriangulation;

/// The Laguerre diagram of weighted sites within their domain. Sites and weights are indexed by
/// rank: see sites.hpp.
///
/// After the sites come D + 1 auxiliary ones, the *sentinels*. They enclose the others, so that the
/// triangulation has full dimension, and their weights are so low that they own no point of the
/// domain. The *bisector* of two sites is the plane where their c(x, y) - w are equal. A cell is
/// the part of the domain on its site's side of the bisectors with all its neighbours, sentinels
/// included. A site with no neighbour is *hidden*: its cell is empty. Of sites at one position the
/// one of largest weight has the cell, and on a tie the one of the lowest row.
///
/// A reflector diagram is the bilinear one of the points -κy with weights κ, where κ ∝ exp(w).
template <int D>
class Diagram {
 public:
  /// Throws InputError unless there is one finite weight for each site.
  ///
  /// Periodic images and bilinear weights are rounded before they are triangulated. With `exact`
  /// they are not, at a far higher cost.
  Diagram(std::shared_ptr<const Sites<D>> sites, std::span<const double> weights,
          const Executor& executor, bool exact = false);

  /// The same diagram with some sites left out, as if they were hidden.
  [[nodiscard]] Diagram without(std::span<const Index> ranks, const Executor& executor) const;

  /// The same diagram in a domain that also holds `box`, along the axes that are not periodic.
  [[nodiscard]] Diagram covering(const Bounds<D>& box, const Executor& executor) const;

  /// The diagram for other weights, made from this one by flips where that is quicker than anew.
  /// Returns nothing if a site is hidden, which is often known at a small part of the cost.
  [[nodiscard]] std::optional<Diagram> with_weights(std::span<const double> weights,
                                                    const Executor& executor) const;

  /// The same in less memory: it may `shrink` this diagram, once no site has proved to be hidden.
  [[nodiscard]] std::optional<Diagram> pass_on(std::span<const double> weights,
                                               const Executor& executor);

  /// The diagram of these sites at other positions, which are given by row, made from this one by
  /// flips. The sites keep their ranks. Returns nothing if a site is hidden or two coincide, or if
  /// sorting and triangulating them anew is quicker.
  [[nodiscard]] std::optional<Diagram> with_sites(std::span<const Point<D>> given,
                                                  std::span<const double> weights,
                                                  const Executor& executor) const;

  /// Frees the corners and the triangulation. Integrals and `with_weights` are then slower, and
  /// `with_sites` returns nothing.
  void shrink() { dual_.reset(); }

  [[nodiscard]] const Sites<D>& sites() const { return *sites_; }
  [[nodiscard]] const std::shared_ptr<const Sites<D>>& shared_sites() const { return sites_; }
  [[nodiscard]] Index size() const { return sites_->size(); }
  [[nodiscard]] bool bilinear() const { return sites_->cost != Cost::kQuadratic; }

  /// The position and weight that bisectors are made from, for a site or a sentinel.
  [[nodiscard]] const Point<D>& point(Index rank) const { return points_[rank]; }
  [[nodiscard]] double weight(Index rank) const { return weights_[rank]; }

  /// The neighbours of each site and sentinel. Along a periodic axis a site neighbours itself.
  [[nodiscard]] const Jagged<Neighbour>& neighbours() const { return *neighbours_; }

  /// The corners of a cell before the domain cuts it, or none if they are not known.
  [[nodiscard]] std::span<const Corner<D>> corners(Index rank) const;

  /// The index in `neighbours().entries` at which a neighbour of `rank` lists `rank`, or else -1.
  [[nodiscard]] std::int64_t mirror_entry(Index rank, const Neighbour& neighbour) const {
    const auto row = neighbours()[neighbour.site];
    const auto found = std::ranges::find(row, neighbour.mirror(rank));
    return found == row.end() ? -1 : &*found - neighbours().entries.data();
  }

  /// The library's internal triangulation, or null if there is none.
  [[nodiscard]] const DualTriangulation<D>* dual() const { return dual_.get(); }

 private:
  Diagram(std::shared_ptr<const Sites<D>> sites, std::span<const double> weights);
  std::optional<Diagram> reweighted(std::span<const double> weights, const Executor& executor,
                                    const std::function<void()>& spend) const;
  void add_sentinels();
  void triangulate(std::span<const Index> without, bool exact, const Executor& executor);

  std::shared_ptr<const Sites<D>> sites_;
  Buffer<Point<D>> points_;
  Buffer<double> weights_;
  std::shared_ptr<const Jagged<Neighbour>> neighbours_;
  std::shared_ptr<const DualTriangulation<D>> dual_;
};

}  // namespace laguerre
