#include "diagram/flips.hpp"

#include <algorithm>
#include <atomic>
#include <bit>
#include <functional>
#include <utility>
#include <vector>

namespace laguerre {
namespace {

constexpr std::size_t kGrain = 1 << 12;
// Non-regular facets per simplex at which flipping takes as long as CGAL's insertion.
template <int D>
constexpr double kMostNonRegular = D == 2 ? 0.6 : 0.5;
// Threads flip within ranges of about so many nodes, then in ever longer ones.
constexpr std::size_t kShortestRange = 1 << 14;

// A facet that is not regular: that of `simplex` opposite its vertex `corner`.
template <int D>
struct NonRegular {
  Index simplex;
  int corner;
  std::array<Index, D + 1> vertices;  // These tell whether the facet still exists.
  Index far;                          // the vertex opposite it on its other side
};

template <int D>
using Signs = std::array<int, D + 1>;

template <int D>
Index far_vertex(std::span<const Simplex<D>> simplices, Index simplex, int corner) {
  const Simplex<D>& other = simplices[simplices[simplex].across[corner]];
  return other.vertices[Simplex<D>::find(other.across, simplex)];
}

template <int D>
bool exists(std::span<const Simplex<D>> simplices, const NonRegular<D>& facet) {
  Index differences = 0;  // Comparing the arrays would call memcmp.
  for (int k = 0; k <= D; ++k) {
    differences |= simplices[facet.simplex].vertices[k] ^ facet.vertices[k];
  }
  return differences == 0 && far_vertex(simplices, facet.simplex, facet.corner) == facet.far;
}

template <int D>
[[gnu::noinline]] int orientation_of(const Simplex<D>& simplex, NodeSpan<D> nodes) {
  std::array<Point<D>, D + 1> points;
  std::ranges::transform(simplex.vertices, points.begin(),
                         [&](Index at) { return nodes[at].point; });
  return orientation<D>(points);
}

// Whether the node `far` is in conflict with a simplex, whose sphere is given.
template <int D>
[[gnu::always_inline]] inline bool conflicts(const Orthosphere<D>& sphere,
                                             const Simplex<D>& simplex, Index far,
                                             NodeSpan<D> nodes) {
  const int side = sphere.side(nodes[far]);
  return (side != 0 ? side : power_side<D>(corners_of(simplex, nodes), nodes[far])) > 0;
}

// For each vertex of the simplex, the orientation with the far vertex in its place. The flip makes
// the positive ones and removes the others.
template <int D>
Signs<D> signs_of(const NonRegular<D>& facet, NodeSpan<D> nodes) {
  Signs<D> signs{};
  signs[facet.corner] = -1;
  for (int step = 1; step <= D; ++step) {
    const int k = (facet.corner + step) % (D + 1);
    std::array<Point<D>, D + 1> points;
    for (int m = 0; m <= D; ++m) {
      points[m] = nodes[m == k ? facet.far : facet.vertices[m]].point;
    }
    signs[k] = orientation<D>(points);
  }
  return signs;
}

// A vertex in the convex hull of the other D + 1, on a facet that is not regular, is hidden by
// them.
template <int D>
bool hides_a_vertex(const Signs<D>& signs) {
  return std::ranges::count(signs, 1) == 1;
}

template <int D>
bool hides_a_site(const NonRegular<D>& facet, const Signs<D>& signs, Index sites) {
  return hides_a_vertex<D>(signs) && facet.vertices[Simplex<D>::find(signs, 1)] < sites;
}

// What is wrong with a triangulation, or with a part of it.
template <int D>
struct Faults {
  Buffer<NonRegular<D>> facets;
  std::vector<Index> overturned;
  std::vector<Index> free;  // the slots that hold no simplex

  void add(const Faults& other) {
    facets.insert(facets.end(), other.facets.begin(), other.facets.end());
    overturned.insert(overturned.end(), other.overturned.begin(), other.overturned.end());
    free.insert(free.end(), other.free.begin(), other.free.end());
  }
};

template <int D>
void inspect(std::span<const Simplex<D>> simplices, NodeSpan<D> nodes, Index begin, Index end,
             Faults<D>& faults) {
  // Half of the facets are tested from each side. Listing them first saves a branch on which.
  struct Test {
    Index simplex;
    int corner;
    Index far;
  };
  constexpr Index kBatch = 64;
  std::array<Orthosphere<D>, kBatch> spheres;
  std::array<Test, (D + 1) * kBatch + 1> tests{};
  for (Index first = begin; first < end; first += kBatch) {
    std::size_t count = 0;
    for (Index at = first; at < std::min(end, first + kBatch); ++at) {
      if (simplices[at].free()) {
        faults.free.push_back(at);
        continue;
      }
      spheres[at - first] = Orthosphere<D>(corners_of(simplices[at], nodes));
      if (spheres[at - first].orientation() <= 0 && orientation_of(simplices[at], nodes) <= 0) {
        faults.overturned.push_back(at);
        continue;
      }
      for (int corner = 0; corner <= D; ++corner) {
        tests[count].simplex = at;
        tests[count].corner = corner;
        count += simplices[at].across[corner] > at ? 1 : 0;
      }
    }
    for (Test& test : std::span(tests).first(count)) {
      test.far = far_vertex(simplices, test.simplex, test.corner);
      __builtin_prefetch(&nodes[test.far]);
    }
    for (const auto [at, corner, far] : std::span(tests).first(count)) {
      if (conflicts(spheres[at - first], simplices[at], far, nodes)) {
        faults.facets.push_back({at, corner, simplices[at].vertices, far});
      }
    }
  }
}

// Flips the facets whose D + 2 nodes all lie in one range. The simplices that this reads or writes
// have D of their D + 1 vertices there, so flips in other ranges can go on at the same time.
template <int D>
class Flipper {
 public:
  // With `doomed`, the simplices that are marked there are left for a patch.
  Flipper(Repaired<D>& result, NodeSpan<D> nodes, Index sites, const Marks* doomed)
      : simplices_(result.simplices),
        touched_(result.touched),
        nodes_(nodes),
        sites_(sites),
        doomed_(doomed) {}

  // Leaves in `faults` the facets that are left, and the slots that are free. Returns false as soon
  // as a site proves to be hidden.
  bool run(Faults<D>& faults, Index begin, Index end, const Executor& executor) {
    const auto inside = [&](Index node) { return begin <= node && node < end; };
    stack_ = std::move(faults.facets);
    free_ = std::move(faults.free);
    faults = {};
    // A facet that cannot be flipped yet often can once those around it are.
    Buffer<NonRegular<D>> waiting;
    for (std::size_t flips = 0, before = 1; flips != before; stack_.swap(waiting)) {
      before = flips;
      while (!stack_.empty()) {
        const NonRegular<D> facet = stack_.back();
        stack_.pop_back();
        if (!inside(facet.far) || !std::ranges::all_of(facet.vertices, inside)) {
          faults.facets.push_back(facet);
        } else if (exists<D>(simplices_, facet) && !doomed(facet.simplex) &&
                   !doomed(simplices_[facet.simplex].across[facet.corner])) {
          const Signs<D> signs = signs_of(facet, nodes_);
          if (hides_a_site<D>(facet, signs, sites_)) {
            return false;
          }
          if (hides_a_vertex<D>(signs) || !flip(facet, signs)) {
            waiting.push_back(facet);
          } else if (++flips % kGrain == 0) {
            executor.poll();
          }
        }
      }
    }
    faults.facets.insert(faults.facets.end(), stack_.begin(), stack_.end());
    faults.free = std::move(free_);
    return true;
  }

 private:
  [[nodiscard]] bool doomed(Index slot) const {
    return doomed_ != nullptr && is_marked(simplices_[slot], *doomed_);
  }

  Index take_slot() {
    const Index slot = free_.back();
    free_.pop_back();
    return slot;
  }

  // Swaps the two triangulations of D + 2 points, if all of the old one is there.
  bool flip(const NonRegular<D>& facet, const Signs<D>& signs) {
    const Simplex<D> first = simplices_[facet.simplex];
    for (int k = 0; k <= D; ++k) {
      if (signs[k] == 0 ||
          (signs[k] < 0 && (first.across[k] == kNone || doomed(first.across[k]) ||
                            far_vertex<D>(simplices_, facet.simplex, k) != facet.far))) {
        return false;
      }
    }
    // Beside overturned simplices, three can share an edge and have five vertices, yet not close
    // up.
    const auto& beyond = simplices_[first.across[facet.corner]].across;
    for (int k = 0; k <= D; ++k) {
      if (signs[k] < 0 && k != facet.corner && std::ranges::count(beyond, first.across[k]) != 1) {
        return false;
      }
    }
    if (D == 3 && free_.empty() && std::ranges::count(signs, 1) == D) {
      return false;
    }
    // Old simplex k, or new simplex k, is the one without vertex k of the first.
    std::array<Simplex<D>, D + 1> old{};
    std::array<Index, D + 1> slots{};
    for (int k = 0; k <= D; ++k) {
      if (signs[k] < 0) {
        old[k] = simplices_[first.across[k]];
        release(first.across[k]);
      }
    }
    release(facet.simplex);
    touched_[facet.far] = 1;
    for (const Index vertex : first.vertices) {
      touched_[vertex] = 1;
    }
    std::array<std::array<Index, D + 1>, D + 1> outer{};
    std::array<std::array<int, D + 1>, D + 1> back{};
    for_outer_facets(signs, [&](int k, int m) {
      const Index owner = m == k ? facet.simplex : first.across[m];
      outer[k][m] = m == k ? first.across[k]
                           : old[m].across[Simplex<D>::find(old[m].vertices, first.vertices[k])];
      if (outer[k][m] != kNone) {
        back[k][m] = Simplex<D>::find(simplices_[outer[k][m]].across, owner);
      }
    });
    for (int k = 0; k <= D; ++k) {
      slots[k] = signs[k] > 0 ? take_slot() : kNone;
    }
    for (int k = 0; k <= D; ++k) {
      if (signs[k] > 0) {
        simplices_[slots[k]] = {first.vertices, slots};
        simplices_[slots[k]].vertices[k] = facet.far;
      }
    }
    for_outer_facets(signs, [&](int k, int m) {
      simplices_[slots[k]].across[m] = outer[k][m];
      if (outer[k][m] != kNone) {
        simplices_[outer[k][m]].across[back[k][m]] = slots[k];
      }
    });
    for (int k = 0; k <= D; ++k) {
      if (signs[k] > 0 && !doomed(slots[k])) {
        const Simplex<D>& made = simplices_[slots[k]];
        const Orthosphere<D> sphere(corners_of(made, nodes_));
        for (int m = 0; m <= D; ++m) {
          if ((m == k || signs[m] < 0) && outer[k][m] != kNone) {
            const Index far = simplices_[outer[k][m]].vertices[back[k][m]];
            if (conflicts(sphere, made, far, nodes_)) {
              stack_.push_back({slots[k], m, made.vertices, far});
            }
          }
        }
      }
    }
    return true;
  }

  // Visits each new simplex k and each of its corners m that faces an untouched simplex.
  template <class Visit>
  static void for_outer_facets(const Signs<D>& signs, const Visit& visit) {
    for (int k = 0; k <= D; ++k) {
      for (int m = 0; m <= D && signs[k] > 0; ++m) {
        if (m == k || signs[m] < 0) {
          visit(k, m);
        }
      }
    }
  }

  void release(Index slot) {
    simplices_[slot].vertices[0] = kNone;
    free_.push_back(slot);
  }

  std::span<Simplex<D>> simplices_;
  Marks& touched_;
  NodeSpan<D> nodes_;
  Index sites_;
  const Marks* doomed_;
  std::vector<Index> free_;
  Buffer<NonRegular<D>> stack_;
};

// Gives each range of `length` nodes its facets, and enough free slots for their flips.
template <int D>
std::vector<Faults<D>> share_out(Faults<D> all, Buffer<Simplex<D>>& simplices, std::size_t nodes,
                                 std::size_t length) {
  std::vector<Faults<D>> ranges((nodes + length - 1) / length);
  for (const NonRegular<D>& facet : all.facets) {
    if (exists<D>(simplices, facet)) {
      ranges[facet.far / length].facets.push_back(facet);
    }
  }
  for (Faults<D>& range : ranges) {
    // In the plane a flip keeps the number of simplices. In space it adds one or removes one.
    const std::size_t wanted = D == 2 || range.facets.empty() ? 0 : range.facets.size() / 16 + 32;
    while (range.free.size() < wanted) {
      if (all.free.empty()) {
        all.free.push_back(static_cast<Index>(simplices.size()));
        simplices.push_back({{kNone}, {}});
      }
      range.free.push_back(all.free.back());
      all.free.pop_back();
    }
  }
  ranges[0].free.insert(ranges[0].free.begin(), all.free.begin(), all.free.end());
  return ranges;
}

}  // namespace

template <int D>
Repair repair(std::span<const Simplex<D>> simplices, NodeSpan<D> nodes, Index sites,
              Repaired<D>& result, const Executor& executor) {
  std::vector<Faults<D>> parts((simplices.size() + kGrain - 1) / kGrain);
  std::atomic<bool> hidden{false};
  executor.for_chunks(simplices.size(), kGrain, [&](std::size_t begin, std::size_t end) {
    Faults<D>& part = parts[begin / kGrain];
    if (!hidden) {
      inspect(simplices, nodes, static_cast<Index>(begin), static_cast<Index>(end), part);
    }
    for (const NonRegular<D>& facet : part.facets) {
      const Simplex<D>& other = simplices[simplices[facet.simplex].across[facet.corner]];
      if (hides_a_site<D>(facet, signs_of(facet, nodes), sites) &&
          orientation_of(other, nodes) > 0) {
        hidden = true;
      }
    }
  });
  if (hidden) {
    return Repair::kHidden;
  }
  std::size_t count = 0;
  std::size_t free = 0;
  for (const Faults<D>& part : parts) {
    free += part.free.size();
    count += part.facets.size() + part.overturned.size();
  }
  if (count == 0) {
    return Repair::kUnchanged;
  }
  // Patches leave slots free, which would add up over a long flow.
  if (static_cast<double>(count) > kMostNonRegular<D> * static_cast<double>(simplices.size()) ||
      free > kGrain + simplices.size() / 4) {
    return Repair::kGaveUp;
  }
  Faults<D> faults;
  faults.facets.reserve(count);
  for (Faults<D>& part : parts) {
    faults.add(std::exchange(part, {}));
  }
  result.touched.assign(nodes.size(), 0);
  result.simplices.reserve(simplices.size() + count / 8 + simplices.size() / 128);
  result.simplices.resize(simplices.size());
  executor.for_chunks(simplices.size(), 16 * kGrain, [&](std::size_t begin, std::size_t end) {
    std::copy(simplices.begin() + begin, simplices.begin() + end, &result.simplices[begin]);
  });
  Marks doomed(nodes.size());
  for (const Index at : faults.overturned) {
    mark(simplices[at], doomed);
  }
  const Marks* const spared = faults.overturned.empty() ? nullptr : &doomed;
  for (std::size_t ways = std::bit_ceil(nodes.size() / kShortestRange + 2); ways > 0; ways /= 2) {
    const std::size_t length = (nodes.size() + ways - 1) / ways;
    auto ranges = share_out(std::exchange(faults, {}), result.simplices, nodes.size(), length);
    executor.for_chunks(nodes.size(), length, [&](std::size_t begin, std::size_t end) {
      Flipper<D> flipper(result, nodes, sites, spared);
      if (!hidden && !flipper.run(ranges[begin / length], static_cast<Index>(begin),
                                  static_cast<Index>(end), executor)) {
        hidden = true;
      }
    });
    if (hidden) {
      return Repair::kHidden;
    }
    for (const Faults<D>& range : ranges) {
      faults.add(range);
    }
  }
  for (const NonRegular<D>& facet : faults.facets) {
    if (exists<D>(result.simplices, facet)) {
      mark(result.simplices[facet.simplex], doomed);
      doomed[facet.far] = 1;
    }
  }
  if (std::ranges::max(doomed) != 0) {
    patch<D>(result.simplices, nodes, sentinels_after<D>(sites), doomed, executor);
    std::ranges::transform(result.touched, doomed, result.touched.begin(), std::bit_or());
  }
  return Repair::kRepaired;
}

template Repair repair<2>(std::span<const Simplex<2>>, NodeSpan<2>, Index, Repaired<2>&,
                          const Executor&);
template Repair repair<3>(std::span<const Simplex<3>>, NodeSpan<3>, Index, Repaired<3>&,
                          const Executor&);

}  // namespace laguerre
