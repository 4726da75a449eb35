// Cutting a polytope into pieces that other programs, and quadrature rules, can take.
#pragma once

#include <cstdint>
#include <functional>

#include "cell/loops.hpp"
#include "cell/polytope.hpp"
#include "laguerre/executor.hpp"

namespace laguerre {

/// What pieces must be.
enum class Goal : std::uint8_t {
  kSimple,       ///< connected, with no cavity and no hole in any face
  kConvex,       ///< convex, though faces that share a plane may have any shape
  kConvexFaces,  ///< convex, with one face in each plane, which has the label of its largest part
};

template <int D>
class Splitter {
 public:
  /// Receives a piece, its loops and its volume, which is positive. They last for the call only.
  using Visit = std::function<void(const Polytope<double, D>&, const Loops<D>&, double)>;

  /// `size` is that of the source, which sets the rounding in its vertices.
  Splitter(double size, const Pacer& pacer) : noise_(64 * kEpsilon * size), pacer_(pacer) {}

  /// Visits a convex polytope as it is.
  void whole(const Polytope<double, D>& shape, const Visit& visit);

  /// Visits pieces of `shape`. Cuts between them are inner faces.
  void split(const Polytope<double, D>& shape, Goal goal, const Visit& visit);

  /// Visits pieces of a warped polygon, each convex as seen along its own normal, with no new
  /// vertex. They share its volume by their areas. Edge k must start at vertex k.
  void split_along_diagonals(const Polytope<double, D>& polygon, const Executor& executor,
                             const Visit& visit)
    requires(D == 3);

 private:
  struct Task {
    Polytope<double, D> shape;
    std::vector<bool> used;  // faces whose planes have already made a cut
    int depth;
  };

  [[nodiscard]] double volume(const Polytope<double, D>& shape) const;
  bool open_hole(const Task& task);
  bool separate(const Task& task);
  bool cut_at_reflex_face(Task& task);
  void halve(const Task& task, const Bounds<D>& box);
  void cut(const Task& task, const Plane<double, D>& plane);

  double noise_;
  const Pacer& pacer_;
  Loops<D> loops_;
  Clipper<double, D> clipper_;
  std::vector<Task> tasks_;
};

}  // namespace laguerre
