// One convex cell, as half-spaces.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "cell/facet_filter.hpp"
#include "cell/polytope.hpp"
#include "laguerre/diagram.hpp"

namespace laguerre {

template <int D>
class PlaneGroups;

/// A site or its image, with the point and weight that its bisectors are made from.
template <int D>
struct WeightedSite {
  Neighbour who;
  Point<D> point;
  double weight;
};

/// The cell of one site at a time, in a source's *frame*: coordinates from the centre of its box.
template <class T, int D>
class Cell {
 public:
  Cell(const Diagram<D>& diagram, const Domain<D>& source);

  /// Becomes the cell of a site. Returns false if the site is hidden.
  bool select(Index rank);

  /// Becomes the cell of a site with no neighbours yet, whatever the diagram's weights.
  void select_alone(const WeightedSite<D>& own);

  /// Adds the bisector with another site if that cuts `polytope()`, and returns whether it did.
  bool yield_to(const WeightedSite<D>& competitor);

  /// The half-space where the selected site is the better one.
  [[nodiscard]] Plane<T, D> bisector(const WeightedSite<D>& competitor) const;

  /// One half-space for each of the site's neighbours, in their order. The normal is the
  /// neighbour's point less the site's.
  [[nodiscard]] std::span<const Plane<T, D>> planes() const { return planes_; }

  /// Lets `polytope` come from the diagram's corners, several times faster than by clipping. Its
  /// integrals are as accurate, but where corners coincide it has faces of no size.
  void allow_corners() { corner_at_.resize(kMostCornerNeighbours * kMostCornerNeighbours); }

  /// The part of the cell in the source's box, which a periodic axis does not bound.
  const Polytope<T, D>& polytope();

  /// Cuts `polytope()` to a box in the frame, so that a cutter may pass over what lies outside.
  void confine(const Bounds<D>& box) {
    polytope();
    clipper_.clip(polytope_, with_room(box));
  }

  /// A box that holds `polytope()`, which must not be empty, with room to spare.
  Bounds<D> reach() { return with_room(polytope().bounds()); }
  [[nodiscard]] Bounds<D> with_room(const Bounds<D>& box) const { return box.widened(room()); }

  /// Whether the box, in the frame, is sure to miss the cell.
  [[nodiscard]] bool misses(const Bounds<D>& box) const;

  /// Keeps the part of `shape` in the cell.
  void clip(Polytope<T, D>& shape, const Walls<D>& walls);

  /// The same for a positive simplex of full dimension. It passes over the planes whose facets lie
  /// beyond one of the simplex's faces, which are most of them.
  void clip_simplex(Polytope<T, D>& simplex, const Walls<D>& walls);

  /// |∇c(x, y_i) - ∇c(x, y_j)| over the length of their plane's normal.
  [[nodiscard]] double steepness() const { return diagram_.bilinear() ? 1 : 2; }

  /// What a cutter counts its steps on, where one cell can take long. The owner gives it an
  /// executor.
  Pacer& pacer() { return clipper_.pacer; }
  [[nodiscard]] const Pacer& pacer() const { return clipper_.pacer; }

  /// Whether the planes are those of the diagram's own neighbours and weights, as after `select`.
  [[nodiscard]] bool listed() const { return listed_; }

  [[nodiscard]] const Diagram<D>& diagram() const { return diagram_; }
  [[nodiscard]] Index rank() const { return own_.who.site; }
  [[nodiscard]] const Point<D>& origin() const { return origin_; }

 private:
  template <class Number>
  [[nodiscard]] Plane<T, D> bisector_in(const WeightedSite<D>& competitor) const;
  [[nodiscard]] bool near(const Point<D>& point) const;
  [[nodiscard]] double room() const;
  bool build_from_corners();
  void join_corners(std::span<const Corner<D>> corners);

  const Diagram<D>& diagram_;
  Point<D> origin_;
  Vec<T, D> lower_;
  Vec<T, D> upper_;
  Walls<D> box_walls_;
  Point<D> half_sides_;
  double near_;  // the squared distance up to which doubles make accurate bisectors
  WeightedSite<D> own_{};
  bool own_near_ = false;
  bool listed_ = false;
  std::vector<Plane<T, D>> planes_;
  std::shared_ptr<const PlaneGroups<D>> groups_;  // of the planes, once many of them have clipped
  std::vector<Index> grazing_;
  FacetFilter<D> filter_;
  Polytope<T, D> uncut_;
  Polytope<T, D> polytope_;
  bool polytope_ready_ = false;
  Clipper<T, D> clipper_;
  std::vector<std::uint8_t> corner_at_;  // for each ordered pair of planes, the corner that has it
};

}  // namespace laguerre
