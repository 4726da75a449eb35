#include "diagram/skeleton.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "diagram/adjacency.hpp"
#include "diagram/blocks.hpp"

namespace laguerre {
namespace {

// With more sites than this, what `malloc` keeps of the work so far is worth handing back.
constexpr Index kWorthTrimming = 300'000;

// The bilinear diagram of (y, w) is the power diagram of (y, 2w + |y|²). It does not change when
// the points are moved together, or scaled with the weights, so they are centred and made small
// beside the domain: adding |y|² then rounds no digit of w away.
template <class T, int D>
void make_power(std::vector<WeightedPoint<T, D>>& nodes, const Diagram<D>& diagram) {
  Bounds<D> all;
  for (Index rank = 0; rank < diagram.size() + D + 1; ++rank) {
    all.add(diagram.point(rank));
  }
  const double ratio = diagram.sites().domain.bounds.longest_side() / all.longest_side();
  const T scale = std::ldexp(1.0, std::ilogb(ratio));
  // Moving points that lie around the origin would only round them.
  const bool around_origin = all.contains({Point<D>{}, Point<D>{}});
  const Vec<T, D> centre = as<T>(around_origin ? Point<D>{} : all.centre());
  for (auto& node : nodes) {
    node.point = scale * (node.point - centre);
    node.weight = 2 * scale * node.weight + dot(node.point, node.point);
  }
}

template <class T, int D>
std::vector<WeightedPoint<T, D>> nodes_of(const Diagram<D>& diagram, const Images<D>& images) {
  std::vector<WeightedPoint<T, D>> nodes;
  nodes.reserve(diagram.size() + D + 1 + images.list().size());
  for (Index rank = 0; rank < diagram.size() + D + 1; ++rank) {
    nodes.push_back({as<T>(diagram.point(rank)), diagram.weight(rank)});
  }
  const Bounds<D>& box = diagram.sites().domain.bounds;
  const Vec<T, D> period = as<T>(box.upper) - as<T>(box.lower);
  for (const Neighbour& image : images.list()) {
    nodes.push_back(nodes[image.site]);
    for (int k = 0; k < D; ++k) {
      nodes.back().point[k] += image.shift[k] * period[k];
    }
  }
  if (diagram.bilinear()) {
    make_power(nodes, diagram);
  }
  return nodes;
}

// With `touched`, the skeleton still has the lists of the nodes that it does not mark.
template <int D>
void adopt(Skeleton<D>& skeleton, Buffer<Simplex<D>> simplices, const Diagram<D>& diagram,
           std::span<const std::uint8_t> touched, const Executor& executor) {
  const auto trim = [&] {
    if (diagram.size() > kWorthTrimming) {
      trim_heap();
    }
  };
  trim();
  const Unchanged<D> unchanged{touched, skeleton.neighbours.get(), skeleton.corners.get()};
  auto [neighbours, corners] =
      adjacency_of<D>(simplices, diagram.size() + D + 1, skeleton.images.list(),
                      diagram.sites().domain.periodic, unchanged, executor);
  skeleton.neighbours = std::make_shared<Rows<Neighbour>>(std::move(neighbours));
  skeleton.corners = std::make_shared<Rows<Corner<D>>>(std::move(corners));
  skeleton.simplices = std::make_shared<Buffer<Simplex<D>>>(std::move(simplices));
  trim();
}

}  // namespace

template <int D>
template <class T>
Skeleton<D> Skeleton<D>::build(const Diagram<D>& diagram, std::span<const Index> present,
                               Images<D> images, const Executor& executor) {
  Skeleton result{std::move(images), {}, {}, {}};
  const Index first_image = diagram.size() + D + 1;
  std::vector<bool> wanted(diagram.size());
  for (const Index site : present) {
    wanted[site] = true;
  }
  std::array<Index, D + 1> sentinels{};
  std::iota(sentinels.begin(), sentinels.end(), diagram.size());
  const auto with_images = [&](std::vector<Index> nodes, Index from) {
    const auto& list = result.images.list();
    for (Index at = from; at < std::ssize(list); ++at) {
      if (wanted[list[at].site]) {
        nodes.push_back(first_image + at);
      }
    }
    return nodes;
  };
  if constexpr (!kIsExact<T>) {
    auto simplices =
        triangulate_in_blocks<D>(nodes_of<T>(diagram, result.images), sentinels,
                                 with_images({present.begin(), present.end()}, 0), executor);
    adopt(result, std::move(simplices), diagram, {}, executor);
    if (!diagram.sites().domain.wraps() ||
        !(result.lacks_images() || result.images.drop_hidden(*result.neighbours))) {
      return result;
    }
  }
  // Images may be needed round after round, so here they go into one triangulation as they come.
  do {
    Triangulation<T, D> triangulation;
    std::vector<Index> pending(present.begin(), present.end());
    Index taken = 0;
    triangulation.insert(nodes_of<T>(diagram, result.images), sentinels, executor);
    do {
      triangulation.insert(nodes_of<T>(diagram, result.images),
                           with_images(std::exchange(pending, {}), taken), executor);
      taken = static_cast<Index>(result.images.list().size());
      adopt(result, triangulation.simplices(executor), diagram, {}, executor);
    } while (result.lacks_images());
  } while (result.images.drop_hidden(*result.neighbours));
  return result;
}

template <int D>
Mending Skeleton<D>::follow(const Diagram<D>& before, const Diagram<D>& after,
                            const Executor& executor) {
  // Reflector points move with their weights, and flips cannot bring a hidden image back.
  if (before.sites().cost == Cost::kReflector) {
    return Mending::kGaveUp;
  }
  std::vector<bool> seen(images.list().empty() ? 0 : after.size() + D + 1 + images.list().size());
  for (std::size_t at = 0; at < simplices->size() && !seen.empty(); ++at) {
    for (int k = 0; k <= D && !(*simplices)[at].free(); ++k) {
      seen[(*simplices)[at].vertices[k]] = true;
    }
  }
  if (std::ranges::count(seen, false) > 0) {
    return Mending::kGaveUp;
  }
  Mended<D> mended;
  const Mending outcome = mend<D>(*simplices, nodes_of<double>(before, images),
                                  nodes_of<double>(after, images), mended, executor);
  if (outcome != Mending::kMended) {
    return outcome;
  }
  adopt(*this, std::move(mended.simplices), after, mended.touched, executor);
  return lacks_images() ? Mending::kGaveUp : outcome;
}

template <int D>
bool Skeleton<D>::hides_a_site() const {
  return std::ranges::adjacent_find(neighbours->starts) != neighbours->starts.end();
}

template struct Skeleton<2>;
template struct Skeleton<3>;
template Skeleton<2> Skeleton<2>::build<double>(const Diagram<2>&, std::span<const Index>,
                                                Images<2>, const Executor&);
template Skeleton<3> Skeleton<3>::build<double>(const Diagram<3>&, std::span<const Index>,
                                                Images<3>, const Executor&);
template Skeleton<2> Skeleton<2>::build<Rational>(const Diagram<2>&, std::span<const Index>,
                                                  Images<2>, const Executor&);
template Skeleton<3> Skeleton<3>::build<Rational>(const Diagram<3>&, std::span<const Index>,
                                                  Images<3>, const Executor&);

}  // namespace laguerre
