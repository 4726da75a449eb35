#include "diagram/walker.hpp"
#include "laguerre/tessellation.hpp"

namespace laguerre {

template <int D>
std::vector<Index> locate(const Diagram<D>& diagram, std::span<const Point<D>> points,
                          const Executor& executor) {
  std::vector<Index> rows(points.size());
  if (points.empty()) {
    return rows;
  }
  const Sites<D> sorted(points, diagram.sites().domain, Cost::kQuadratic, executor);
  const Diagram<D> whole = diagram.covering(bounds_of(sorted.points), executor);
  executor.for_chunks(points.size(), 4096, [&](std::size_t begin, std::size_t end) {
    Walker<D> walker(whole);
    for (std::size_t at = begin; at < end; ++at) {
      rows[sorted.rows[at]] = diagram.sites().rows[walker.owner(sorted.points[at])];
    }
  });
  return rows;
}

template std::vector<Index> locate(const Diagram<2>&, std::span<const Point<2>>, const Executor&);
template std::vector<Index> locate(const Diagram<3>&, std::span<const Point<3>>, const Executor&);

}  // namespace laguerre
