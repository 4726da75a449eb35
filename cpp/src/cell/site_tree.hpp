// Finding the sites that could take part of a region, with no triangulation.
#pragma once

#include <span>
#include <vector>

#include "cell/cell.hpp"
#include "periods.hpp"

namespace laguerre {

/// Weighted sites, hidden or not, in a tree that follows changes of their weights.
///
/// For every cost, a point x goes to the site with the highest *score*, which is affine in x. A
/// node of the tree holds a run of ranks, and bounds their scores by their highest value at an
/// *anchor* and a box around their slopes. Any anchor is right; one near their cells is sharp.
template <int D>
class SiteTree {
 public:
  /// The diagram gives the sites and their first anchors, and must outlive this. `weights` are by
  /// rank and need not be the diagram's.
  SiteTree(const Diagram<D>& diagram, std::span<const double> weights, const Executor& executor);

  /// A site at some weight, or at its own.
  [[nodiscard]] WeightedSite<D> at(const Neighbour& who, double weight) const;
  [[nodiscard]] WeightedSite<D> at(const Neighbour& who) const {
    return at(who, weights_[who.site]);
  }

  [[nodiscard]] std::span<const double> weights() const { return weights_; }

  /// Searches stay right after this, but grow slower until the next `refit`.
  void set_weight(Index rank, double weight);

  /// Takes an anchor for the next `refit` from a site's cell. Threads may set different ranks.
  void set_anchor(Index rank, const Polytope<double, D>& polytope);
  void refit();

  /// Visits each site or image, but for `own` and its images, that may beat `own` at one of the
  /// `corners`, which are in the source's frame. Those near `own` come first, and `visit` may
  /// replace the corners by others in their convex hull, and returns whether it did.
  template <class Visit>
  void search(const WeightedSite<D>& own, const std::vector<Point<D>>& corners,
              const Visit& visit) const {
    Bounds<D> box = bounds_of(corners);
    for (const auto& shift : shifts_) {
      // Instead of shifting all sites by a period, shift `own` and the corners the other way.
      Query query{{own.who.site, shift}, {}, translation<double>(domain(), shift), corners, box};
      query.own = score({own.who, own.point - query.offset, own.weight}, -1);
      descend(query, 1, 0, size(), visit);
      box = query.box;
    }
  }

 private:
  static constexpr Index kLeaf = 8;

  struct Score {
    Point<D> slope;
    double level;

    [[nodiscard]] double at(const Point<D>& x) const { return dot(slope, x) + level; }
  };
  struct Node {
    Bounds<D> slopes;
    Point<D> anchor;
    double highest;

    void add(const Score& score) {
      slopes.add(score.slope);
      highest = std::max(highest, score.at(anchor));
    }
  };
  struct Query {
    Neighbour who;  // the site that asks, and the shift of the images that it asks about
    Score own;
    Point<D> offset;
    const std::vector<Point<D>>& corners;
    Bounds<D> box;  // around them
  };

  [[nodiscard]] Index size() const { return diagram_.size(); }
  [[nodiscard]] const Domain<D>& domain() const { return diagram_.sites().domain; }

  // Rounded up if `side` is 1, and down if it is -1.
  [[nodiscard]] Score score(const WeightedSite<D>& competitor, int side) const;
  void refit(std::size_t node, Index begin, Index end);
  [[nodiscard]] static bool may_win(const Node& node, const Query& query);
  [[nodiscard]] static bool may_win(const Score& score, const Query& query);

  template <class Visit>
  void descend(Query& query, std::size_t node, Index begin, Index end, const Visit& visit) const {
    if (query.corners.empty() || !may_win(nodes_[node], query)) {
      return;
    }
    if (end - begin <= kLeaf) {
      for (Index rank = begin; rank < end; ++rank) {
        if (rank != query.who.site && may_win(scores_[rank], query) &&
            visit(Neighbour{rank, query.who.shift})) {
          query.box = bounds_of(query.corners);
        }
      }
    } else if (const Index middle = (begin + end) / 2; query.who.site < middle) {
      descend(query, 2 * node, begin, middle, visit);
      descend(query, 2 * node + 1, middle, end, visit);
    } else {
      descend(query, 2 * node + 1, middle, end, visit);
      descend(query, 2 * node, begin, middle, visit);
    }
  }

  const Diagram<D>& diagram_;
  double reference_;  // the weight at which a reflector's κ is 1
  double reach_;      // no point of a query is further from the frame's origin
  std::vector<Shift> shifts_{{}};
  std::vector<double> weights_;
  std::vector<Score> scores_;
  std::vector<Point<D>> anchors_;
  std::vector<Node> nodes_;  // node k has the children 2k and 2k + 1
};

// The box around the corners rules out most nodes and sites, at the cost of one corner.
template <int D>
inline bool SiteTree<D>::may_win(const Node& node, const Query& query) {
  const Point<D> lower = node.slopes.lower - query.own.slope;
  const Point<D> upper = node.slopes.upper - query.own.slope;
  const Point<D> anchor = node.anchor + query.offset;
  const auto rise = [&](int k, double x) {
    return std::max(lower[k] * (x - anchor[k]), upper[k] * (x - anchor[k]));
  };
  const double lead = node.highest - query.own.at(node.anchor);
  double most = lead;
  for (int k = 0; k < D; ++k) {
    most += std::max(rise(k, query.box.lower[k]), rise(k, query.box.upper[k]));
  }
  return most >= 0 && std::ranges::any_of(query.corners, [&](const Point<D>& x) {
           double sum = lead;
           for (int k = 0; k < D; ++k) {
             sum += rise(k, x[k]);
           }
           return sum >= 0;
         });
}

template <int D>
inline bool SiteTree<D>::may_win(const Score& score, const Query& query) {
  const Point<D> slope = score.slope - query.own.slope;
  const double least = query.own.level - score.level + dot(slope, query.offset);
  double most = 0;
  for (int k = 0; k < D; ++k) {
    most += std::max(slope[k] * query.box.lower[k], slope[k] * query.box.upper[k]);
  }
  return most >= least && std::ranges::any_of(query.corners, [&](const Point<D>& x) {
           return dot(slope, x) >= least;
         });
}

}  // namespace laguerre
