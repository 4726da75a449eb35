// A vertex that is not to be trusted is NaN. That spreads to the sums of the cells that have it,
// which is how they are told from the others.
#include "cell/facet_sums.hpp"

#include <algorithm>
#include <cmath>

#include "cell/dual_vertices.hpp"
#include "cell/rings.hpp"
#include "cell/sweep.hpp"
#include "diagram/dual.hpp"
#include "periods.hpp"

namespace laguerre {
namespace {

// A facet that is narrower than this part of the source may have no size at all. The clipper
// decides.
constexpr double kNarrowest = 1e-11;
// A facet between two chunks is integrated twice, so chunks are as large as the cache allows.
constexpr std::size_t kLargestChunk = 4096;
// The facets of so many cells are found together.
constexpr Index kBatch = 16;

// The sums for a run of cells. Without kAll, only their masses and conductances.
template <int D, bool kAll>
class FacetSums {
 public:
  FacetSums(const Diagram<D>& diagram, const Domain<D>& source, std::span<const Point<D>> vertices,
            Index begin, Index end)
      : diagram_(diagram),
        neighbours_(diagram.neighbours()),
        spokes_(diagram.dual()->lists->spokes),
        origin_(source.bounds.centre()),
        begin_(begin),
        end_(end),
        rings_(*diagram.dual()->simplices, vertices,
               kNarrowest * source.unrolled(1).longest_side()),
        cells_(end - begin),
        sides_(neighbours_.starts[end] - neighbours_.starts[begin]) {
    for (Index rank = begin; rank < end; ++rank) {
      cells_[rank - begin].apex = diagram.corners(rank).empty()
                                      ? filled<double, D>(kUntrusted)
                                      : vertices[spokes_[neighbours_.starts[rank]].end.simplex];
    }
  }

  // Must be called for each rank in turn. Returns false if the cell has to be clipped.
  bool integrate(Index rank, CellIntegrals<double, D>& result) {
    if ((rank - begin_) % kBatch == 0) {
      add_facets(rank, std::min(rank + kBatch, end_));
    }
    const auto& [apex, sums] = cells_[rank - begin_];
    const Moments<double, D> moments{sums.mass / D, (1.0 / (D + 1)) * sums.first,
                                     sums.second / (D + 2)};
    if (!(moments.mass > 0)) {
      return false;
    }
    result.volume = result.mass = moments.mass;
    result.facets.resize(neighbours_[rank].size());
    const Side* side = &side_at(neighbours_.starts[rank]);
    for (FacetIntegrals<D>& facet : result.facets) {
      if constexpr (kAll) {
        facet = {side->area, side->area, side->conductance, side->conductance * side->centre};
      } else {
        facet.conductance = side->conductance;
      }
      ++side;
    }
    if constexpr (kAll) {
      result.moment = moments.first + moments.mass * apex;
      result.cost = cost_of(moments, apex, diagram_, rank, origin_);
    }
    return true;
  }

 private:
  struct Pyramids {
    Point<D> apex;            // a vertex of the cell
    Moments<double, D> sums;  // over the facets, times their heights above it
  };
  struct Conductance {
    double conductance;
  };
  struct WholeSide : Conductance {
    double area;
    Point<D> centre;
  };
  using Side = std::conditional_t<kAll, WholeSide, Conductance>;
  struct Entry {
    Index rank;
    std::int64_t at;  // among all neighbours
  };

  static bool between(Index low, Index rank, Index high) {
    return static_cast<unsigned>(rank - low) < static_cast<unsigned>(high - low);
  }

  Side& side_at(std::int64_t entry) { return sides_[entry - neighbours_.starts[begin_]]; }

  // The facets of some cells that no earlier cell of the run has. There is no branch on which.
  std::span<const Entry> entries_of(Index first, Index last) {
    entries_.resize(neighbours_.starts[last] - neighbours_.starts[first] + 1);
    std::size_t count = 0;
    for (Index rank = first; rank < last; ++rank) {
      for (auto at = neighbours_.starts[rank]; at < neighbours_.starts[rank + 1]; ++at) {
        const Neighbour& other = neighbours_.entries[at];
        if (spokes_[at].end.simplex == Place::kNowhere) {
          side_at(at) = Side{};
          continue;
        }
        rings_.prefetch(spokes_[at].end);
        entries_[count] = {rank, at};
        count += static_cast<unsigned>(!between(begin_, other.site, rank)) |
                 static_cast<unsigned>(other.shifted());
      }
    }
    return std::span(entries_).first(count);
  }

  void add_facets(Index first, Index last) {
    const auto entries = entries_of(first, last);
    rings_.resize(entries.size());
    for (std::size_t k = 0; const auto& [rank, at] : entries) {
      const Neighbour& other = neighbours_.entries[at];
      Point<D> normal = diagram_.point(other.site) - diagram_.point(rank);
      if (other.shifted()) {
        normal += translation<double>(diagram_.sites().domain, other.shift);
      }
      rings_.start(k++, rank, spokes_[at].end, normal);
    }
    rings_.walk();
    const double steepness = diagram_.bilinear() ? 1 : 2;
    for (std::size_t k = 0; const auto& [rank, at] : entries) {
      const FlatFacet<D> facet = rings_.facet(k++);
      const double square = dot(facet.normal, facet.normal);
      Side side;
      side.conductance = dot(facet.area, facet.normal) / (steepness * square);
      if constexpr (kAll) {
        side.area = side.conductance * steepness * std::sqrt(square);
        side.centre = facet.centre;
      }
      add(rank, at, facet, side, 1);
      const Neighbour& other = neighbours_.entries[at];
      if (between(rank, other.site, end_) && !other.shifted()) {
        add(other.site, neighbours_.starts[other.site] + spokes_[at].mirror, facet, side, -1);
      }
    }
  }

  [[gnu::always_inline]] void add(Index rank, std::int64_t entry, const FlatFacet<D>& facet,
                                  const Side& side, double outward) {
    side_at(entry) = side;
    auto& [apex, sums] = cells_[rank - begin_];
    const Point<D> away = facet.centre - apex;
    const double size = outward * dot(facet.area, away);
    sums.mass += size;
    if constexpr (kAll) {
      sums.first += size * away;
      sums.second += size * (dot(away, away) + facet.spread);
    }
  }

  const Diagram<D>& diagram_;
  const Jagged<Neighbour>& neighbours_;
  std::span<const Spoke> spokes_;
  Point<D> origin_;
  Index begin_;
  Index end_;
  Rings<D, kAll> rings_;
  Buffer<Pyramids> cells_;
  Buffer<Side> sides_;  // one for each entry of the neighbours
  Buffer<Entry> entries_;
};

template <int D, bool kAll>
void sum_facets(const Source<D>& source, const Diagram<D>& diagram, const Executor& executor,
                const typename Source<D>::Visit& visit) {
  const Buffer<Point<D>> vertices = dual_vertices(diagram, source.domain(), executor);
  const Cutters<double, D> cutters = source.cutters();
  const auto grain = std::clamp<std::size_t>(diagram.size() / 16, 32, kLargestChunk);
  executor.for_chunks(diagram.size(), grain, [&](std::size_t begin, std::size_t end) {
    const auto first = static_cast<Index>(begin);
    const auto last = static_cast<Index>(end);
    FacetSums<D, kAll> sums(diagram, source.domain(), vertices, first, last);
    CellIntegrator<double, D> clipping(cutters, source.domain(), diagram, kAll, executor);
    CellIntegrals<double, D> integrals;
    for (Index rank = first; rank < last; ++rank) {
      if (sums.integrate(rank, integrals)) {
        visit(rank, integrals);
      } else {
        clipping.integrate(rank, visit);
      }
    }
  });
}

}  // namespace

template <int D>
void integrate_by_facets(const Source<D>& source, const Diagram<D>& diagram, bool all,
                         const Executor& executor, const typename Source<D>::Visit& visit) {
  if (diagram.dual() == nullptr || diagram.dual()->images.prisms()) {
    sweep<double, D>(source.cutters(), source.domain(), diagram, all, executor, visit);
  } else {
    (all ? sum_facets<D, true> : sum_facets<D, false>)(source, diagram, executor, visit);
  }
}

template void integrate_by_facets(const Source<2>&, const Diagram<2>&, bool, const Executor&,
                                  const Source<2>::Visit&);
template void integrate_by_facets(const Source<3>&, const Diagram<3>&, bool, const Executor&,
                                  const Source<3>::Visit&);

}  // namespace laguerre
