// Positive simplices that meet in pairs on every inner facet cover each point equally often, which
// is once by the convex hull. If those facets are regular too, so is the triangulation.
#include "diagram/patch.hpp"

#include <functional>
#include <numeric>
#include <utility>

#include "laguerre/jagged.hpp"
#include "pacer.hpp"
#include "permutation.hpp"

namespace laguerre {
namespace {

// After so many rounds, all nodes are marked.
constexpr int kMostRounds = 12;
constexpr std::size_t kSimplicesPerChunk = 1 << 13;

// A facet, with the side of it that a simplex is on.
template <int D>
struct Facet {
  std::array<Index, D> vertices{};  // in increasing order
  bool side = false;

  Facet(const Simplex<D>& simplex, int corner) {
    for (int k = 0; k < D; ++k) {
      vertices[k] = simplex.vertices[k < corner ? k : k + 1];
    }
    side = (sort_corners(vertices) < 0) != (corner % 2 != 0);
  }
  auto operator<=>(const Facet&) const = default;
};

// A facet between a simplex that is kept and the hole.
template <int D>
struct Joint {
  Facet<D> facet;  // from the side of the hole
  Index kept;
  int corner;
  Index filler = kNone;  // the simplex of the marked nodes' triangulation on that side
  int filler_corner = 0;
};

template <int D>
class Patch {
 public:
  Patch(Buffer<Simplex<D>>& simplices, NodeSpan<D> nodes, Marks& marks, const Executor& executor)
      : simplices_(simplices), nodes_(nodes), marks_(marks), executor_(executor) {}

  void run(std::span<const Index> sentinels) {
    Marks inserted(marks_.size());
    for (const Index sentinel : sentinels) {
      inserted[sentinel] = marks_[sentinel] = 1;
    }
    // The hole takes in the convex hull, so that each kept simplex has all its neighbours.
    for (const Index at : select([](auto& each) { return std::ranges::min(each.across) < 0; })) {
      mark(simplices_[at], marks_);
    }
    Triangulation<double, D> triangulation;
    triangulation.insert(nodes_, sentinels, executor_);
    for (int round = 0;; ++round) {
      std::vector<Index> fresh;
      for (Index node = 0; node < std::ssize(marks_); ++node) {
        if (marks_[node] > inserted[node]) {
          inserted[node] = 1;
          fresh.push_back(node);
        }
      }
      triangulation.insert(nodes_, fresh, executor_);
      fillers_ = triangulation.simplices(executor_);
      hole_ = select([&](const Simplex<D>& each) { return is_marked(each, marks_); });
      find_joints();
      find_fillers();
      if (joints_hold()) {
        const std::vector<bool> wanted = fillers_in_hole();
        if (fit(wanted)) {
          fill(wanted);
          return;
        }
        std::ranges::for_each(joints_, [&](const Joint<D>& joint) { widen_around(joint); });
      }
      if (round >= kMostRounds) {
        for (const Index at : select([](auto& /*each*/) { return true; })) {
          mark(simplices_[at], marks_);
        }
      }
    }
  }

 private:
  // The places of the simplices that pass a test.
  template <class Test>
  [[nodiscard]] Buffer<Index> select(const Test& test) const {
    const std::size_t chunks = simplices_.size() / kSimplicesPerChunk + 1;
    const auto add = [&](std::size_t chunk, Buffer<Index>& found) {
      const std::size_t end = std::min(simplices_.size(), (chunk + 1) * kSimplicesPerChunk);
      for (std::size_t at = chunk * kSimplicesPerChunk; at < end; ++at) {
        if (!simplices_[at].free() && test(simplices_[at])) {
          found.push_back(static_cast<Index>(at));
        }
      }
    };
    return build_jagged<Index>(chunks, 4, executor_, [&] { return add; }).entries;
  }

  // Lists them by their lowest vertex.
  void find_joints() {
    std::vector<Joint<D>> found;
    firsts_.assign(marks_.size() + 2, 0);
    for (const Index at : hole_) {
      for (const Index kept : simplices_[at].across) {
        if (kept != kNone && !is_marked(simplices_[kept], marks_)) {
          const int corner = Simplex<D>::find(simplices_[kept].across, at);
          Facet<D> facet(simplices_[kept], corner);
          facet.side = !facet.side;
          found.push_back({facet, kept, corner});
          ++firsts_[facet.vertices[0] + 2];
        }
      }
    }
    std::partial_sum(firsts_.begin(), firsts_.end(), firsts_.begin());
    joints_ = found;
    for (const Joint<D>& joint : found) {
      joints_[firsts_[joint.facet.vertices[0] + 1]++] = joint;
    }
  }

  void find_fillers() {
    executor_.for_chunks(marks_.size(), kSimplicesPerChunk, [&](auto begin, auto end) {
      for (std::size_t node = begin; node < end; ++node) {
        std::ranges::sort(joints_of(node), {}, &Joint<D>::facet);
      }
    });
    executor_.for_chunks(fillers_.size(), kSimplicesPerChunk, [&](auto begin, auto end) {
      for (auto at = static_cast<Index>(begin); at < static_cast<Index>(end); ++at) {
        for (int k = 0; k <= D; ++k) {
          const Facet<D> facet(fillers_[at], k);
          const auto joints = joints_of(facet.vertices[0]);
          const auto joint = std::ranges::lower_bound(joints, facet, {}, &Joint<D>::facet);
          if (joint != joints.end() && joint->facet == facet) {
            joint->filler = at;
            joint->filler_corner = k;
          }
        }
      }
    });
  }

  std::span<Joint<D>> joints_of(std::size_t node) {
    return {joints_.data() + firsts_[node], joints_.data() + firsts_[node + 1]};
  }

  void widen_around(const Joint<D>& joint) {
    for (const Index near : simplices_[joint.kept].across) {
      for (const Index next : simplices_[near].across) {
        mark(simplices_[next == kNone ? near : next], marks_);
      }
    }
  }

  // Widens the hole around each joint that has no filler, or is not regular.
  bool joints_hold() {
    bool all = true;
    for (const Joint<D>& joint : joints_) {
      const Simplex<D>& kept = simplices_[joint.kept];
      if (joint.filler != kNone &&
          power_side<D>(corners_of(kept, nodes_),
                        nodes_[fillers_[joint.filler].vertices[joint.filler_corner]]) <= 0) {
        continue;
      }
      all = false;
      widen_around(joint);
    }
    return all;
  }

  // The fillers that are reached from the joints, or from the convex hull, without crossing a
  // joint. They are cut off from the others there.
  std::vector<bool> fillers_in_hole() {
    std::vector<bool> reached(fillers_.size());
    std::vector<Index> stack;
    for (Index at = 0; at < std::ssize(fillers_); ++at) {
      if (std::ranges::min(fillers_[at].across) < 0) {
        stack.push_back(at);
      }
    }
    for (const Joint<D>& joint : joints_) {
      fillers_[joint.filler].across[joint.filler_corner] = kNone;
      stack.push_back(joint.filler);
    }
    while (!stack.empty()) {
      const Index at = stack.back();
      stack.pop_back();
      if (at != kNone && !reached[at]) {
        reached[at] = true;
        stack.insert(stack.end(), fillers_[at].across.begin(), fillers_[at].across.end());
      }
    }
    return reached;
  }

  // Nodes that have moved far may have left the hole. Or they may make the kept simplices overlap,
  // and some filler then lies on the kept side of a joint.
  [[nodiscard]] bool fit(const std::vector<bool>& wanted) const {
    std::array<Marks, 2> met{Marks(marks_.size()), Marks(marks_.size())};
    for (Index at = 0; at < std::ssize(fillers_); ++at) {
      mark(fillers_[at], met[wanted[at] ? 1 : 0]);
      for (const Index other : fillers_[at].across) {
        if (wanted[at] && other != kNone && std::ranges::count(fillers_[other].across, at) == 0) {
          return false;
        }
      }
    }
    return std::ranges::equal(met[0], met[1], std::less_equal());
  }

  void fill(const std::vector<bool>& wanted) {
    for (const Index at : hole_) {
      simplices_[at].vertices[0] = kNone;
    }
    std::vector<Index> places(fillers_.size(), kNone);
    std::size_t used = 0;
    for (std::size_t at = 0; at < fillers_.size(); ++at) {
      if (wanted[at] && used < hole_.size()) {
        places[at] = hole_[used++];
      } else if (wanted[at]) {
        places[at] = static_cast<Index>(simplices_.size());
        simplices_.emplace_back();
      }
    }
    for (Index at = 0; at < std::ssize(fillers_); ++at) {
      for (int k = 0; k <= D && wanted[at]; ++k) {
        const Index other = fillers_[at].across[k];
        simplices_[places[at]].vertices[k] = fillers_[at].vertices[k];
        simplices_[places[at]].across[k] = other == kNone ? kNone : places[other];
      }
    }
    for (const Joint<D>& joint : joints_) {
      simplices_[joint.kept].across[joint.corner] = places[joint.filler];
      simplices_[places[joint.filler]].across[joint.filler_corner] = joint.kept;
    }
  }

  Buffer<Simplex<D>>& simplices_;
  NodeSpan<D> nodes_;
  Marks& marks_;
  const Executor& executor_;
  Buffer<Index> hole_;
  Buffer<Simplex<D>> fillers_;
  std::vector<Joint<D>> joints_;
  std::vector<Index> firsts_;  // of the joints with each lowest vertex
};

}  // namespace

template <int D>
void patch(Buffer<Simplex<D>>& simplices, NodeSpan<D> nodes, std::span<const Index> sentinels,
           Marks& marks, const Executor& executor) {
  Patch<D>(simplices, nodes, marks, executor).run(sentinels);
}

// A walk that crosses any facet with the node beyond it ends, in a regular triangulation:
// H. Edelsbrunner, "An acyclicity theorem for cell complexes in d dimension".
template <int D>
void mark_places(std::span<const Simplex<D>> simplices, NodeSpan<D> nodes,
                 std::span<const Index> fresh, Marks& marks, const Executor& executor) {
  const Pacer pacer(executor);
  auto at = std::ranges::find(simplices, false, &Simplex<D>::free) - simplices.begin();
  for (const Index node : fresh) {
    for (int k = 0; k <= D; pacer.step()) {
      std::array<Point<D>, D + 1> points;
      for (int m = 0; m <= D; ++m) {
        points[m] = nodes[m == k ? node : simplices[at].vertices[m]].point;
      }
      if (simplices[at].across[k] != kNone && orientation<D>(points) < 0) {
        at = simplices[at].across[k];
        k = 0;
      } else {
        ++k;
      }
    }
    marks[node] = 1;
    mark(simplices[at], marks);
  }
}

template void mark_places<2>(std::span<const Simplex<2>>, NodeSpan<2>, std::span<const Index>,
                             Marks&, const Executor&);
template void mark_places<3>(std::span<const Simplex<3>>, NodeSpan<3>, std::span<const Index>,
                             Marks&, const Executor&);
template void patch<2>(Buffer<Simplex<2>>&, NodeSpan<2>, std::span<const Index>, Marks&,
                       const Executor&);
template void patch<3>(Buffer<Simplex<3>>&, NodeSpan<3>, std::span<const Index>, Marks&,
                       const Executor&);

}  // namespace laguerre
