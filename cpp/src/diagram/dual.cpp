#include "diagram/dual.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "diagram/blocks.hpp"
#include "headroom.hpp"
#include "pacer.hpp"
#include "periods.hpp"

namespace laguerre {
namespace {

// With more sites than this, what `malloc` keeps of the work so far is worth handing back.
constexpr Index kWorthTrimming = 300'000;
constexpr std::size_t kNodesToCopy = 1 << 14;  // in one chunk

// The bilinear diagram of (y, w) is the power diagram of (sy, 2sw + |sy|²), for any s > 0. Adding
// the square in floating point would round w, which changes the neighbours of close sites. Leaving
// it out moves each bisector by at most |sy|, and s makes that far less than a rounding.
template <class T, int D>
void make_power(Buffer<WeightedPoint<T, D>>& nodes, const Diagram<D>& diagram, Pacer& pacer) {
  constexpr int kSpareBits = 64;
  Bounds<D> all{Point<D>{}, Point<D>{}};
  for (Index rank = 0; rank < diagram.size() + D + 1; ++rank) {
    all.add(diagram.point(rank));
  }
  const double ratio = diagram.sites().domain.bounds.longest_side() / all.longest_side();
  const T scale = std::ldexp(1.0, std::ilogb(ratio) - kSpareBits);
  for (auto& node : nodes) {
    pacer.step();
    node.point = scale * node.point;
    node.weight *= 2 * scale;
    if constexpr (kIsExact<T>) {
      node.weight += dot(node.point, node.point);
    }
  }
}

template <class T, int D>
Buffer<WeightedPoint<T, D>> nodes_of(const Diagram<D>& diagram, const Images<D>& images,
                                     const Executor& executor) {
  Pacer pacer(executor);
  Buffer<WeightedPoint<T, D>> nodes;
  nodes.reserve(diagram.size() + D + 1 + images.list().size());
  require_headroom<T>((D + 1) * nodes.capacity());
  const auto node_of = [&](Index rank) {
    return WeightedPoint<T, D>{as<T>(diagram.point(rank)), diagram.weight(rank)};
  };
  if constexpr (kIsExact<T>) {
    for (Index rank = 0; rank < diagram.size() + D + 1; ++rank) {
      nodes.push_back(node_of(rank));
      pacer.step();
    }
  } else {
    nodes.resize(diagram.size() + D + 1);
    executor.for_chunks(nodes.size(), kNodesToCopy, [&](std::size_t begin, std::size_t end) {
      for (auto rank = static_cast<Index>(begin); rank < static_cast<Index>(end); ++rank) {
        nodes[rank] = node_of(rank);
      }
    });
  }
  for (const Neighbour& image : images.list()) {
    nodes.push_back(nodes[image.site]);
    pacer.step();
    nodes.back().point += translation<T>(diagram.sites().domain, image.shift);
  }
  if (diagram.bilinear()) {
    make_power(nodes, diagram, pacer);
  }
  return nodes;
}

// With `touched`, `dual` still has the lists of the nodes that it does not mark.
template <int D>
void adopt(DualTriangulation<D>& dual, Buffer<Simplex<D>> simplices, const Diagram<D>& diagram,
           std::span<const std::uint8_t> touched, const Executor& executor) {
  const auto trim = [&] {
    if (diagram.size() > kWorthTrimming) {
      trim_heap();
    }
  };
  trim();
  auto lists =
      adjacency_of<D>(simplices, diagram.size() + D + 1, dual.images.list(),
                      own_images(diagram.sites().domain), {touched, dual.lists.get()}, executor);
  if (dual.images.prisms()) {
    std::ranges::fill(lists.corners.starts, 0);
  }
  dual.lists = std::make_shared<Adjacency<D>>(std::move(lists));
  dual.simplices = std::make_shared<Buffer<Simplex<D>>>(std::move(simplices));
  trim();
}

// Inserts the images that the triangulation needs, round after round. Only those of the sites that
// are `wanted` count.
template <int D, class Wanted>
void add_images(DualTriangulation<D>& dual, const Diagram<D>& diagram, const Wanted& wanted,
                const Executor& executor) {
  const Index first_image = diagram.size() + D + 1;
  const auto& list = dual.images.list();
  for (auto taken = std::ssize(list); dual.lacks_images(); taken = std::ssize(list)) {
    std::vector<Index> fresh;
    for (auto at = taken; at < std::ssize(list); ++at) {
      if (wanted(list[at].site)) {
        fresh.push_back(first_image + static_cast<Index>(at));
      }
    }
    const auto nodes = nodes_of<double>(diagram, dual.images, executor);
    Buffer<Simplex<D>> simplices;
    simplices.reserve(dual.simplices->size() + 16 * fresh.size());
    simplices.assign(dual.simplices->begin(), dual.simplices->end());
    dual.simplices.reset();
    Marks marks(nodes.size());
    mark_places<D>(simplices, nodes, fresh, marks, executor);
    patch<D>(simplices, nodes, sentinels_after<D>(diagram.size()), marks, executor);
    adopt(dual, std::move(simplices), diagram, marks, executor);
  }
}

// A site that has crossed a periodic wall changes places with one of its images, if it has that
// image. Marks in `touched` the nodes whose lists this changes, unless there are none.
template <int D>
bool rename_wrapped(DualTriangulation<D>& dual, const Sites<D>& before, const Sites<D>& after,
                    Marks& touched) {
  const auto names = dual.images.follow(before, after);
  if (!names || names->empty()) {
    return names.has_value();
  }
  touched.assign(names->size(), 0);
  auto simplices = std::make_shared<Buffer<Simplex<D>>>(*dual.simplices);
  for (Simplex<D>& simplex : *simplices) {
    const auto changes = [&](Index node) { return (*names)[node] != kNone; };
    if (!simplex.free() && std::ranges::any_of(simplex.vertices, changes)) {
      for (Index& node : simplex.vertices) {
        node = changes(node) ? (*names)[node] : node;
      }
      mark(simplex, touched);
    }
  }
  dual.simplices = std::move(simplices);
  return true;
}

}  // namespace

template <int D>
template <class T>
DualTriangulation<D> DualTriangulation<D>::build(const Diagram<D>& diagram,
                                                 std::span<const Index> present, Images<D> images,
                                                 const Executor& executor) {
  DualTriangulation result{std::move(images), {}, {}};
  const Index first_image = diagram.size() + D + 1;
  std::vector<bool> wanted(diagram.size());
  for (const Index site : present) {
    wanted[site] = true;
  }
  const auto sentinels = sentinels_after<D>(diagram.size());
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
    if (needs_exact_images(diagram.sites())) {
      return build<Rational>(diagram, present, std::move(result.images), executor);
    }
    do {
      auto simplices =
          triangulate_in_blocks<D>(nodes_of<T>(diagram, result.images, executor), sentinels,
                                   with_images({present.begin(), present.end()}, 0), executor);
      adopt(result, std::move(simplices), diagram, {}, executor);
      if (!diagram.sites().domain.wraps()) {
        break;
      }
      add_images(result, diagram, [&](Index site) -> bool { return wanted[site]; }, executor);
    } while (result.images.drop_hidden(*result.lists->neighbours));
  } else {
    // There are no patches in rationals, so images go into one triangulation as they come.
    do {
      Triangulation<T, D> triangulation;
      std::vector<Index> pending(present.begin(), present.end());
      Index taken = 0;
      do {
        const auto nodes = nodes_of<T>(diagram, result.images, executor);
        if (!pending.empty()) {
          triangulation.insert(nodes, sentinels, executor);
        }
        triangulation.insert(nodes, with_images(std::exchange(pending, {}), taken), executor);
        taken = static_cast<Index>(result.images.list().size());
        adopt(result, triangulation.simplices(executor), diagram, {}, executor);
      } while (result.lacks_images());
    } while (result.images.drop_hidden(*result.lists->neighbours));
  }
  return result;
}

template <int D>
Repair DualTriangulation<D>::follow(const Diagram<D>& before, const Diagram<D>& after,
                                    const Executor& executor, const std::function<void()>& spend) {
  const bool moved = &before.sites() != &after.sites();
  // Reflector points all move far with their weights, and flips cannot bring a hidden image back.
  if (before.sites().cost == Cost::kReflector || needs_exact_images(before.sites()) ||
      (moved && (images.prisms() || needs_exact_images(after.sites())))) {
    return Repair::kGaveUp;
  }
  std::vector<std::uint8_t> seen(
      images.list().empty() ? 0 : after.size() + D + 1 + images.list().size());
  for (std::size_t at = 0; at < simplices->size() && !seen.empty(); ++at) {
    for (int k = 0; k <= D && !(*simplices)[at].free(); ++k) {
      seen[(*simplices)[at].vertices[k]] = 1;
    }
  }
  if (std::ranges::count(seen, 0) > 0) {
    return Repair::kGaveUp;
  }
  Marks renamed;
  if (moved && !rename_wrapped(*this, before.sites(), after.sites(), renamed)) {
    return Repair::kGaveUp;
  }
  Repaired<D> repaired;
  Repair outcome = repair<D>(*simplices, nodes_of<double>(after, images, executor), after.size(),
                             repaired, executor);
  if (outcome == Repair::kUnchanged && !renamed.empty()) {
    repaired = {*simplices, renamed};
    outcome = Repair::kRepaired;
  }
  if (outcome != Repair::kRepaired) {
    return outcome;
  }
  for (std::size_t node = 0; node < renamed.size(); ++node) {
    repaired.touched[node] |= renamed[node];
  }
  simplices.reset();
  spend();
  adopt(*this, std::move(repaired.simplices), after, repaired.touched, executor);
  if (!after.sites().domain.wraps()) {
    return outcome;
  }
  add_images(*this, after, [](Index /*site*/) { return true; }, executor);
  // Only `build` tells a hidden site from one that an image hides.
  return hides_a_site() ? Repair::kGaveUp : outcome;
}

template <int D>
bool DualTriangulation<D>::hides_a_site() const {
  const auto& starts = lists->neighbours->starts;
  return std::ranges::adjacent_find(starts) != starts.end();
}

template struct DualTriangulation<2>;
template struct DualTriangulation<3>;
template DualTriangulation<2> DualTriangulation<2>::build<double>(const Diagram<2>&,
                                                                  std::span<const Index>, Images<2>,
                                                                  const Executor&);
template DualTriangulation<3> DualTriangulation<3>::build<double>(const Diagram<3>&,
                                                                  std::span<const Index>, Images<3>,
                                                                  const Executor&);
template DualTriangulation<2> DualTriangulation<2>::build<Rational>(const Diagram<2>&,
                                                                    std::span<const Index>,
                                                                    Images<2>, const Executor&);
template DualTriangulation<3> DualTriangulation<3>::build<Rational>(const Diagram<3>&,
                                                                    std::span<const Index>,
                                                                    Images<3>, const Executor&);

}  // namespace laguerre
