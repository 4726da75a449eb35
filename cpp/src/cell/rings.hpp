// A facet of the diagram from the simplices around an edge of the triangulation.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>

#include "cell/dual_vertices.hpp"
#include "diagram/adjacency.hpp"

namespace laguerre {

template <int D>
struct FlatFacet {
  Point<D> normal;  ///< from the site to its neighbour
  Point<D> area;    ///< times the unit normal
  Point<D> centre;  ///< the centroid, or without kAll any point of the facet
  double spread;    ///< with kAll, the mean of |x - centre|²
};

/// A batch of facets: `resize`, then `start` each, `walk`, and read each `facet`.
///
/// `vertices` has the vertex of each simplex. With kAll, the centre of a facet that is not wider
/// than `narrowest` is NaN.
template <int D, bool kAll>
class Rings;

/// In the plane a facet joins the vertices of two triangles.
template <bool kAll>
class Rings<2, kAll> {
 public:
  Rings(std::span<const Simplex<2>> simplices, std::span<const Point<2>> vertices, double narrowest)
      : simplices_(simplices), vertices_(vertices), narrowest_(narrowest) {}

  void prefetch(Place /*end*/) const {}

  void resize(std::size_t count) { facets_.resize(count); }

  void start(std::size_t number, Index site, Place end, const Point<2>& normal) {
    const auto& [corners, across] = simplices_[end.simplex];
    const int own = Simplex<2>::find(corners, site);
    const int third = 3 - own - end.corner;
    const double turn = third == (own + 2) % 3 ? 1 : -1;  // 1 if it is on the edge's left
    const Point<2>& from = vertices_[across[third]];
    const Point<2> side = vertices_[end.simplex] - from;
    FlatFacet<2>& facet = facets_[number];
    facet = {normal, turn * Point<2>{{side[1], -side[0]}}, from + 0.5 * side, dot(side, side) / 12};
    if (kAll && !(dot(facet.area, normal) > narrowest_ * norm(normal))) {
      facet.centre[0] = kUntrusted;
    }
  }

  void walk() {}

  [[nodiscard]] const FlatFacet<2>& facet(std::size_t number) const { return facets_[number]; }

 private:
  std::span<const Simplex<2>> simplices_;
  std::span<const Point<2>> vertices_;
  double narrowest_;
  Buffer<FlatFacet<2>> facets_;
};

/// In space it is a fan of triangles from its first vertex, counter-clockwise around the normal.
///
/// Each step round a ring waits for the last, and no processor can foresee where a ring ends. So
/// all rings take their steps in turn.
template <bool kAll>
class Rings<3, kAll> {
 public:
  Rings(std::span<const Simplex<3>> simplices, std::span<const Point<3>> vertices, double narrowest)
      : simplices_(simplices), vertices_(vertices), narrowest_(narrowest) {}

  void prefetch(Place place) const {
    __builtin_prefetch(&simplices_[place.simplex]);
    __builtin_prefetch(&vertices_[place.simplex]);
  }

  void resize(std::size_t count) {
    fans_.resize(count);
    walkers_.resize(count);
  }

  void start(std::size_t number, Index site, Place end, const Point<3>& normal) {
    // For two corners of a tetrahedron, the third of an even permutation that begins with them.
    static constexpr std::array<std::array<std::uint8_t, 4>, 4> kThird{
        {{0, 2, 3, 1}, {3, 1, 0, 2}, {1, 3, 2, 0}, {2, 0, 1, 3}}};
    const auto first = static_cast<Index>(end.simplex);
    const auto& corners = simplices_[first].vertices;
    Walker walker{static_cast<Index>(number), first, first, site ^ corners[end.corner],
                  corners[kThird[Simplex<3>::find(corners, site)][end.corner]]};
    advance(walker);
    walkers_[number] = walker;
    Fan& fan = fans_[number];
    fan.normal = normal;
    fan.anchor = vertices_[first];
    fan.area = {};
    fan.sums = {};
    fan.reach = 0;
  }

  void walk() {
    for (Walker& walker : walkers_) {
      Fan& fan = fans_[walker.number];
      fan.last = vertices_[walker.at] - fan.anchor;
      advance(walker);
    }
    for (std::size_t count = walkers_.size(); count > 0;) {
      std::size_t left = 0;
      for (Walker walker : std::span(walkers_).first(count)) {
        add_triangle(fans_[walker.number], vertices_[walker.at]);
        advance(walker);
        walkers_[left] = walker;
        left += walker.at != walker.first ? 1 : 0;
      }
      count = left;
    }
  }

  [[nodiscard, gnu::always_inline]] FlatFacet<3> facet(std::size_t number) const {
    const Fan& fan = fans_[number];
    FlatFacet<3> result{fan.normal, 0.5 * fan.area, fan.anchor, 0};
    if constexpr (kAll) {
      const double least = narrowest_ * std::sqrt(fan.reach * dot(fan.normal, fan.normal));
      const double unit = fan.sums.mass > least ? 1 / (3 * fan.sums.mass) : kUntrusted;
      const Point<3> mean = unit * fan.sums.first;
      result.centre += mean;
      result.spread = unit * fan.sums.second / 2 - dot(mean, mean);
    }
    return result;
  }

 private:
  struct Walker {
    Index number;
    Index first;   // simplex
    Index at;      // simplex
    Index ends;    // the exclusive or of the edge's two nodes
    Index behind;  // the node of this simplex that the next one lacks
  };
  struct Sums {
    double mass;
    Point<3> first;
    double second;
  };
  struct Fan {
    Point<3> anchor;
    Point<3> last;  // from the anchor
    Point<3> area;  // twice
    Point<3> normal;
    Sums sums;     // over the triangles, in units of twice their area times the normal's length
    double reach;  // the squared length of the longest side or diagonal from the anchor
  };

  [[gnu::always_inline]] void advance(Walker& walker) const {
    const auto& [corners, across] = simplices_[walker.at];
    walker.at = across[Simplex<3>::find(corners, walker.behind)];
    walker.behind ^= corners[0] ^ corners[1] ^ corners[2] ^ corners[3] ^ walker.ends;
    __builtin_prefetch(&simplices_[walker.at]);
    __builtin_prefetch(&vertices_[walker.at]);
  }

  [[gnu::always_inline]] static void add_triangle(Fan& fan, const Point<3>& vertex) {
    const Point<3> from = fan.last;
    const Point<3> to = vertex - fan.anchor;
    const Point<3> area = cross(from, to);
    fan.area += area;
    fan.last = to;
    if constexpr (kAll) {
      const double size = dot(area, fan.normal);
      const Point<3> sum = from + to;
      fan.sums.mass += size;
      fan.sums.first += size * sum;
      fan.sums.second += size * (dot(sum, sum) - dot(from, to));
      fan.reach = std::max({fan.reach, dot(from, from), dot(to, to)});
    }
  }

  std::span<const Simplex<3>> simplices_;
  std::span<const Point<3>> vertices_;
  double narrowest_;
  Buffer<Fan> fans_;
  Buffer<Walker> walkers_;
};

}  // namespace laguerre
