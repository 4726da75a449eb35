// Searching a diagram for the sites that are best for a point.
#pragma once

#include <span>
#include <vector>

#include "laguerre/diagram.hpp"
#include "numbers.hpp"

namespace laguerre {

/// A site's *power* at x is c(x, y) - w, for its nearest image. The sites with a power below any
/// bound are joined to each other through neighbours, and the searches here rest on that. They are
/// quick when each point lies near the last. Points must lie in the diagram's domain.
template <int D>
class Walker {
 public:
  struct Found {
    double power;
    Index rank;
  };

  explicit Walker(const Diagram<D>& diagram);

  /// The site of least power, and on a tie the one of the first row.
  Index owner(const Point<D>& x);

  /// The `count` sites of least power, in order, or all that are not hidden if those are fewer.
  std::span<const Found> best(const Point<D>& x, std::size_t count);

 private:
  template <class Number>
  [[nodiscard]] Vec<Number, D> displacement(Index rank, const Point<D>& x) const;
  [[nodiscard]] double power(Index rank, const Point<D>& x) const;
  [[nodiscard]] int compare(Index a, Index b, const Point<D>& x) const;
  bool first_visit(Index rank);

  const Diagram<D>& diagram_;
  Point<D> periods_{};  // 0 along an axis that is not periodic
  bool wraps_;
  Index last_;
  std::vector<Index> ties_;
  std::vector<Found> found_;
  std::vector<unsigned> visits_;  // for each site, the last search that met it
  unsigned search_ = 0;
};

}  // namespace laguerre
