#include "diagram/flips.hpp"

#include <algorithm>
#include <atomic>
#include <optional>
#include <queue>
#include <utility>

namespace laguerre {
namespace {

constexpr std::size_t kGrain = 1 << 12;
// Irregular facets per simplex at which flipping takes as long as CGAL's insertion.
template <int D>
constexpr double kMostFaults = D == 2 ? 0.6 : 0.25;

// A facet that is not regular: that of `simplex` opposite its vertex `corner`.
struct Fault {
  float time;
  Index simplex;
  int corner;
  Index near;  // the two vertices opposite the facet, which tell whether it still exists
  Index far;

  bool operator<(const Fault& other) const { return time > other.time; }
};

template <int D>
using Nodes = std::span<const WeightedPoint<double, D>>;

template <int D>
Index far_vertex(std::span<const Simplex<D>> simplices, Index simplex, int corner) {
  const Simplex<D>& other = simplices[simplices[simplex].across[corner]];
  return other.vertices[Simplex<D>::find(other.across, simplex)];
}

// A vertex within the hull of the other D + 1, on a facet that is not regular, lies above them.
template <std::size_t N>
bool hides_a_vertex(const std::array<int, N>& signs) {
  return std::ranges::count(signs, 1) == 1;
}

template <int D>
struct Inspector {
  Nodes<D> before;
  Nodes<D> after;
  Index sites;

  [[nodiscard]] std::optional<Fault> fault(std::span<const Simplex<D>> simplices, Index at,
                                           int corner) const {
    const Simplex<D>& simplex = simplices[at];
    const Index far = far_vertex(simplices, at, corner);
    const auto corners = corners_of(simplex, after);
    const Estimate now = power_test<D>(corners, after[far]);
    if (now.sure() ? now.value < 0 : predicates::exact_power_side<D>(corners, after[far]) <= 0) {
      return std::nullopt;
    }
    const double then = power_test<D>(corners_of(simplex, before), before[far]).value;
    const double time = then < 0 && now.value > 0 ? then / (then - now.value) : 0;
    return Fault{static_cast<float>(time), at, corner, simplex.vertices[corner], far};
  }

  // For each vertex of the simplex, the orientation with the far vertex in its place. The flip
  // makes the positive ones and removes the others.
  [[nodiscard]] std::array<int, D + 1> signs(const Simplex<D>& simplex, const Fault& fault) const {
    std::array<int, D + 1> result{};
    for (int k = 0; k <= D; ++k) {
      std::array<Point<D>, D + 1> points;
      for (int m = 0; m <= D; ++m) {
        points[m] = after[m == k ? fault.far : simplex.vertices[m]].point;
      }
      result[k] = k == fault.corner ? -1 : orientation<D>(points);
    }
    return result;
  }

  [[nodiscard]] bool hides_a_site(const Simplex<D>& simplex,
                                  const std::array<int, D + 1>& signs) const {
    return hides_a_vertex(signs) && simplex.vertices[Simplex<D>::find(signs, 1)] < sites;
  }
};

template <int D>
class Flipper {
 public:
  Flipper(const Inspector<D>& inspector, Mended<D>& result)
      : inspector_(inspector), simplices_(result.simplices), touched_(result.touched) {}

  Mending run(std::vector<Fault> faults, const Executor& executor) {
    // Rounded times can put a fault before the one that makes it flippable, so it gets another go.
    for (std::size_t flips_before = 0; !faults.empty(); flips_before = flips_) {
      queue_ = Queue({}, std::exchange(faults, {}));
      while (!queue_.empty()) {
        const Fault fault = queue_.top();
        queue_.pop();
        if (!exists(fault)) {
          continue;
        }
        const auto signs = inspector_.signs(simplices_[fault.simplex], fault);
        if (inspector_.hides_a_site(simplices_[fault.simplex], signs)) {
          return Mending::kHidden;
        }
        if (hides_a_vertex(signs) || !flip(fault, signs)) {
          faults.push_back(fault);
        } else if (++flips_ % kGrain == 0) {
          executor.poll();
        }
      }
      if (flips_ == flips_before && !faults.empty()) {
        return Mending::kGaveUp;
      }
    }
    return Mending::kMended;
  }

 private:
  using Queue = std::priority_queue<Fault>;

  // A slot may have been reused since, even for a facet between the same two vertices.
  [[nodiscard]] bool exists(const Fault& fault) const {
    const Simplex<D>& simplex = simplices_[fault.simplex];
    return !simplex.free() && simplex.vertices[fault.corner] == fault.near &&
           simplex.across[fault.corner] != kNone &&
           far_vertex<D>(simplices_, fault.simplex, fault.corner) == fault.far &&
           power_side<D>(corners_of(simplex, inspector_.after), inspector_.after[fault.far]) > 0;
  }

  Index take_slot() {
    if (free_.empty()) {
      simplices_.emplace_back();
      return static_cast<Index>(simplices_.size() - 1);
    }
    const Index slot = free_.back();
    free_.pop_back();
    return slot;
  }

  // Swaps the two triangulations of D + 2 points, if all of the old one is there.
  bool flip(const Fault& fault, const std::array<int, D + 1>& signs) {
    const Simplex<D> first = simplices_[fault.simplex];
    for (int k = 0; k <= D; ++k) {
      if (signs[k] == 0 ||
          (signs[k] < 0 && (first.across[k] == kNone ||
                            far_vertex<D>(simplices_, fault.simplex, k) != fault.far))) {
        return false;
      }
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
    release(fault.simplex);
    touched_[fault.far] = 1;
    for (const Index vertex : first.vertices) {
      touched_[vertex] = 1;
    }
    std::array<std::array<Index, D + 1>, D + 1> outer{};
    std::array<std::array<int, D + 1>, D + 1> back{};
    for_outer_facets(signs, [&](int k, int m) {
      const Index owner = m == k ? fault.simplex : first.across[m];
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
        simplices_[slots[k]].vertices[k] = fault.far;
      }
    }
    for_outer_facets(signs, [&](int k, int m) {
      simplices_[slots[k]].across[m] = outer[k][m];
      if (outer[k][m] != kNone) {
        simplices_[outer[k][m]].across[back[k][m]] = slots[k];
      }
    });
    for_outer_facets(signs, [&](int k, int m) {
      if (outer[k][m] != kNone) {
        if (const auto next = inspector_.fault(simplices_, slots[k], m)) {
          queue_.push(*next);
        }
      }
    });
    return true;
  }

  // Visits each new simplex k and each of its corners m that faces an untouched simplex.
  template <class Visit>
  static void for_outer_facets(const std::array<int, D + 1>& signs, const Visit& visit) {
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

  const Inspector<D>& inspector_;
  Buffer<Simplex<D>>& simplices_;
  std::vector<std::uint8_t>& touched_;
  std::vector<Index> free_;
  Queue queue_;
  std::size_t flips_ = 0;
};

}  // namespace

template <int D>
Mending mend(std::span<const Simplex<D>> simplices, Nodes<D> before, Nodes<D> after, Index sites,
             Mended<D>& result, const Executor& executor) {
  const Inspector<D> inspector{before, after, sites};
  std::vector<std::vector<Fault>> found((simplices.size() + kGrain - 1) / kGrain);
  std::atomic<bool> hidden{false};
  executor.for_chunks(simplices.size(), kGrain, [&](std::size_t begin, std::size_t end) {
    for (auto at = static_cast<Index>(begin); at < static_cast<Index>(end) && !hidden; ++at) {
      for (int corner = 0; corner <= D && !simplices[at].free(); ++corner) {
        if (simplices[at].across[corner] < at) {
          continue;
        }
        if (const auto fault = inspector.fault(simplices, at, corner)) {
          found[begin / kGrain].push_back(*fault);
          if (inspector.hides_a_site(simplices[at], inspector.signs(simplices[at], *fault))) {
            hidden = true;
          }
        }
      }
    }
  });
  if (hidden) {
    return Mending::kHidden;
  }
  std::vector<Fault> faults;
  for (const auto& part : found) {
    faults.insert(faults.end(), part.begin(), part.end());
  }
  if (faults.empty()) {
    return Mending::kUnchanged;
  }
  if (static_cast<double>(faults.size()) > kMostFaults<D> * static_cast<double>(simplices.size())) {
    return Mending::kGaveUp;
  }
  result.touched.assign(after.size(), 0);
  result.simplices.reserve(simplices.size() + faults.size());
  result.simplices.assign(simplices.begin(), simplices.end());
  return Flipper<D>(inspector, result).run(std::move(faults), executor);
}

template Mending mend<2>(std::span<const Simplex<2>>, Nodes<2>, Nodes<2>, Index, Mended<2>&,
                         const Executor&);
template Mending mend<3>(std::span<const Simplex<3>>, Nodes<3>, Nodes<3>, Index, Mended<3>&,
                         const Executor&);

}  // namespace laguerre
