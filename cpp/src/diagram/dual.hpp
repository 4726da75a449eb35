// The triangulation behind a diagram.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "diagram/adjacency.hpp"
#include "diagram/flips.hpp"
#include "diagram/images.hpp"
#include "diagram/triangulation.hpp"
#include "laguerre/diagram.hpp"

namespace laguerre {

/// The regular triangulation of a diagram's *nodes*: its sites, its sentinels, then the images.
template <int D>
struct DualTriangulation {
  /// Triangulates in the number type T, with only the sites `present`, starting from `images`.
  template <class T>
  static DualTriangulation build(const Diagram<D>& diagram, std::span<const Index> present,
                                 Images<D> images, const Executor& executor);

  /// Makes this, the triangulation of `before`, that of `after`: the same sites, moved or with
  /// other weights. No site may be hidden before. Unless the outcome is kUnchanged or kRepaired,
  /// only `images` is of use afterwards. `spend` is called as soon as the triangulation of `before`
  /// is no longer needed.
  Repair follow(const Diagram<D>& before, const Diagram<D>& after, const Executor& executor,
                const std::function<void()>& spend);

  [[nodiscard]] bool hides_a_site() const;

  /// Adds to `images` those that the triangulation needs, and returns whether there were any.
  bool lacks_images() { return images.complete(*lists->neighbours, lists->corners, *simplices); }

  Images<D> images;
  std::shared_ptr<const Buffer<Simplex<D>>> simplices;
  std::shared_ptr<const Adjacency<D>> lists;
};

/// The same sites in the same order, at other positions, which are given by row. Sites that now
/// coincide may not be adjacent, so only a diagram that has a cell for each may be built on them.
template <int D>
Sites<D> moved_sites(const Sites<D>& sites, std::span<const Point<D>> given);

/// `Diagram::mirror_entry` for every entry of a diagram's neighbours, without a search.
class Mirrors {
 public:
  template <int D>
  Mirrors(const Diagram<D>& diagram, const Executor& executor) : neighbours_(diagram.neighbours()) {
    if (diagram.dual() == nullptr) {
      own_.assign(neighbours_.entries.size(), {{Place::kNowhere, 0}, kNone});
      find_mirrors(neighbours_, {}, own_, executor);
    }
    spokes_ = diagram.dual() == nullptr ? own_ : diagram.dual()->lists->spokes;
  }
  Mirrors(const Mirrors&) = delete;
  Mirrors& operator=(const Mirrors&) = delete;
  ~Mirrors() = default;

  /// For the entry `at`, which belongs to the site `rank`.
  [[nodiscard]] std::int64_t operator()(Index rank, std::int64_t at) const {
    const Neighbour& other = neighbours_.entries[at];
    const std::int64_t entry = neighbours_.starts[other.site] + spokes_[at].mirror;
    if (!other.shifted()) {
      return entry;
    }
    // Images are rounded, so a neighbour may not list the site in turn, or may have ceased to.
    const bool listed = spokes_[at].mirror != kNone && entry < neighbours_.starts[other.site + 1] &&
                        neighbours_.entries[entry] == other.mirror(rank);
    return listed ? entry : -1;
  }

 private:
  const Jagged<Neighbour>& neighbours_;
  Buffer<Spoke> own_;
  std::span<const Spoke> spokes_;
};

}  // namespace laguerre
