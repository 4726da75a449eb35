// Each cell measures its own side of a facet. A facet is the mean of its two sides, unless one of
// them is badly conditioned.
#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <numeric>
#include <tuple>
#include <vector>

#include "cell/cutter.hpp"
#include "diagram/dual.hpp"
#include "laguerre/errors.hpp"
#include "laguerre/tessellation.hpp"
#include "pacer.hpp"
#include "periods.hpp"

namespace laguerre {
namespace {

// A facet that only one of its cells has is taken for rounding, up to this fraction of the source's
// cross-section. A larger one is real: the other cell has assigned it to a nearly coincident site.
constexpr double kOneSided = 1e-12;
// Clipping loses some parts of a cell that is thinner than this part of the source, and keeps
// others.
constexpr double kThinnest = 16 * kEpsilon;
// In a source that is itself that thin all cells are, so a cell is only dropped if its volume is
// also below this fraction of the largest.
constexpr double kNegligible = 1e-9;
// Two sites are nearly coincident, as seen from a third, if they are this fraction of the distance
// apart. The line where their facets with it meet has then lost six digits in the third cell.
constexpr double kCoincident = 1e-6;

constexpr std::size_t kCellsPerChunk = 2048;

using Sizes = FacetSides::Sizes;

// The rest of a side's integrals.
template <int D>
struct Flow {
  double conductance;
  Point<D> moment;
};

template <int D>
double squared_distance(const Diagram<D>& diagram, Index rank, const Neighbour& other) {
  Point<D> away = diagram.point(other.site) - diagram.point(rank);
  if (other.shifted()) {
    away += translation<double>(diagram.sites().domain, other.shift);
  }
  return dot(away, away);
}

template <int D>
struct Sides {
  Sides(const Source<D>& source, const Diagram<D>& diagram, const FacetSides& measured,
        const Executor& executor)
      : diagram(diagram),
        sizes(measured.sizes),
        volumes(measured.volumes),
        mirrors(diagram, executor),
        nearest(diagram.size(), std::numeric_limits<double>::infinity()),
        negligible(kNegligible * std::ranges::max(volumes)) {
    executor.for_chunks(diagram.size(), kCellsPerChunk, [&](std::size_t begin, std::size_t end) {
      for (auto rank = static_cast<Index>(begin); rank < static_cast<Index>(end); ++rank) {
        for (const Neighbour& other : diagram.neighbours()[rank]) {
          nearest[rank] = std::min(nearest[rank], squared_distance(diagram, rank, other));
        }
      }
    });
    const double thinnest = kThinnest * source.domain().unrolled(1).longest_side();
    // On a curved source even a cell of no thickness is drawn with some area between its chords,
    // so there it keeps its facets unless it has lost part of them itself.
    const bool curved = source.cutters()()->curved();
    for (Index rank = 0; rank < diagram.size(); ++rank) {
      if (volumes[rank] > 0 && is_negligible(rank) &&
          volumes[rank] < thinnest * (curved ? lost_area(rank) : disputed_area(rank))) {
        volumes[rank] = 0;
      }
    }
  }

  [[nodiscard]] bool is_negligible(Index rank) const { return volumes[rank] < negligible; }

  // The area of a cell's facets as its neighbours measure them, less as it does itself. Two nearly
  // coincident neighbours may divide their area differently from the cell, so differences of both
  // signs are added. A negligible neighbour may have lost area itself, so its deficit is left out.
  [[nodiscard]] double lost_area(Index rank) const {
    const auto& neighbours = diagram.neighbours();
    double lost = 0;
    for (auto at = neighbours.starts[rank]; at < neighbours.starts[rank + 1]; ++at) {
      const Neighbour& other = neighbours.entries[at];
      const auto mirror = mirrors(rank, at);
      if (other.site < diagram.size() && mirror >= 0) {
        const double more = sizes[mirror].area - sizes[at].area;
        lost += is_negligible(other.site) ? std::max(more, 0.0) : more;
      }
    }
    return lost;
  }

  // A cell is left out if it is within rounding of having no thickness over this area. That is the
  // area that it has lost, or one whole side of it if its neighbours have lost some instead.
  [[nodiscard]] double disputed_area(Index rank) const {
    const double lost = lost_area(rank);
    const auto& starts = diagram.neighbours().starts;
    double own = 0;
    for (auto at = starts[rank]; at < starts[rank + 1]; ++at) {
      own += sizes[at].area;
    }
    return lost < -kOneSided * own ? own / 2 : lost;
  }

  [[nodiscard]] std::vector<Index> empty_cells() const {
    std::vector<Index> ranks;
    for (Index rank = 0; rank < diagram.size(); ++rank) {
      if (!(volumes[rank] > 0)) {
        ranks.push_back(rank);
      }
    }
    return ranks;
  }

  // Whether a cell with no thickness keeps those on its two sides from seeing each other.
  [[nodiscard]] bool has_zero_thickness_cell() const {
    for (std::size_t at = 0, count = empty_cells().empty() ? 0 : sizes.size(); at < count; ++at) {
      const Index site = diagram.neighbours().entries[at].site;
      if (sizes[at].area > 0 && site < diagram.size() && !(volumes[site] > 0)) {
        return true;
      }
    }
    return false;
  }

  // Nothing for the entry -1, of a neighbour that a cell does not list.
  [[nodiscard]] Sizes at(std::int64_t entry) const { return entry < 0 ? Sizes{} : sizes[entry]; }

  // How much the side of `rank` counts in its facet with a neighbour. Clipping can take the tip off
  // a thin wedge, while the cell beside it sees the whole facet. And a cell cannot tell apart its
  // bisectors with two nearly coincident sites, while each of those has just one bisector with it.
  [[nodiscard]] double share(Index rank, const Neighbour& other, bool both_have_it) const {
    if (is_negligible(rank) != is_negligible(other.site)) {
      return !both_have_it ? 0.5 : is_negligible(rank) ? 0 : 1;
    }
    const double close = kCoincident * kCoincident * squared_distance(diagram, rank, other);
    if (is_negligible(rank) || (nearest[rank] < close) == (nearest[other.site] < close)) {
      return 0.5;
    }
    return nearest[rank] < close ? 1 : 0;
  }

  const Diagram<D>& diagram;
  std::span<const Sizes> sizes;
  std::vector<double> volumes;
  Mirrors mirrors;
  std::vector<double> nearest;  // the squared distance from each site to its nearest neighbour
  double negligible;
};

// A facet as the cell of the lower row sees it.
struct Link {
  Index row;  // the higher one
  Neighbour other;
  std::int64_t entry;
  std::int64_t mirror;
};

// Whether the cell of `rank` is the one that lists a facet.
template <int D>
bool comes_first(const Sites<D>& sites, Index rank, const Neighbour& other) {
  return other.site == rank ? other > other.mirror(rank)
                            : sites.rows[rank] < sites.rows[other.site];
}

// Periodic images are rounded, so near two nearly coincident sites a cell may list a neighbour that
// does not list it in turn. These are the facets that only the second of their cells lists, by the
// rank of the first.
template <int D>
std::multimap<Index, Link> links_from_behind(const Sides<D>& sides) {
  const Sites<D>& sites = sides.diagram.sites();
  const auto& neighbours = sides.diagram.neighbours();
  std::multimap<Index, Link> links;
  for (Index rank = 0; rank < sites.size() && sites.domain.wraps(); ++rank) {
    for (auto at = neighbours.starts[rank]; at < neighbours.starts[rank + 1]; ++at) {
      const Neighbour& other = neighbours.entries[at];
      if (other.shifted() && !comes_first(sites, rank, other) && sides.mirrors(rank, at) < 0) {
        links.emplace(other.site, Link{sites.rows[rank], other.mirror(rank), -1, at});
      }
    }
  }
  return links;
}

// Lists the facets of one cell after another.
template <int D>
class Lister {
 public:
  Lister(const Sides<D>& sides, const std::multimap<Index, Link>& from_behind)
      : sides_(sides),
        from_behind_(from_behind),
        least_one_sided_(kOneSided *
                         std::pow(sides.diagram.sites().domain.bounds.longest_side(), D - 1)) {}

  // Those with the cells of higher rows, in no order.
  std::span<Link> links_of(Index rank) {
    const Sites<D>& sites = sides_.diagram.sites();
    const auto& neighbours = sides_.diagram.neighbours();
    links_.resize(neighbours[rank].size() + 1);
    std::size_t count = 0;
    for (auto at = neighbours.starts[rank]; at < neighbours.starts[rank + 1]; ++at) {
      const Neighbour& other = neighbours.entries[at];
      if (other.site < sites.size()) {
        links_[count] = {sites.rows[other.site], other, at, 0};
        count += comes_first(sites, rank, other) ? 1 : 0;
      }
    }
    links_.resize(count);
    for (Link& link : links_) {
      link.mirror = sides_.mirrors(rank, link.entry);
    }
    for (auto [found, end] = from_behind_.equal_range(rank); found != end; ++found) {
      links_.push_back(found->second);
    }
    std::erase_if(links_, [&](const Link& link) { return !is_real(rank, link); });
    return links_;
  }

 private:
  [[nodiscard]] bool is_real(Index rank, const Link& link) const {
    const double near = sides_.at(link.entry).area;
    const double far = sides_.at(link.mirror).area;
    return sides_.volumes[rank] > 0 && sides_.volumes[link.other.site] > 0 &&
           (std::min(near, far) > 0 ||
            std::lerp(far, near, sides_.share(rank, link.other, false)) > least_one_sided_ / 2);
  }

  const Sides<D>& sides_;
  const std::multimap<Index, Link>& from_behind_;
  double least_one_sided_;
  Buffer<Link> links_;
};

// Cells are visited by rank, which keeps their neighbours in the cache. Without `flows`, the facets
// are those of `facets_from`.
template <int D>
Facets<D> pair_up(const Sides<D>& sides, const Buffer<Flow<D>>* flows, const Executor& executor) {
  const Sites<D>& sites = sides.diagram.sites();
  const std::multimap<Index, Link> from_behind = links_from_behind(sides);
  const auto for_cells = [&](const auto& visit) {
    executor.for_chunks(sites.size(), kCellsPerChunk, [&](std::size_t begin, std::size_t end) {
      Lister<D> lister(sides, from_behind);
      for (auto rank = static_cast<Index>(begin); rank < static_cast<Index>(end); ++rank) {
        visit(rank, lister.links_of(rank));
      }
    });
  };
  std::vector<std::int64_t> firsts(sites.size() + 1);  // by row
  for_cells([&](Index rank, auto links) { firsts[sites.rows[rank] + 1] = std::ssize(links); });
  std::partial_sum(firsts.begin(), firsts.end(), firsts.begin());

  Facets<D> facets;
  const auto make_room = [&](bool wanted, auto&... columns) {
    (grow(columns, wanted ? firsts.back() : 0, executor), ...);
  };
  make_room(true, facets.pairs, facets.areas, facets.masses);
  make_room(flows != nullptr || sites.domain.wraps(), facets.shifts);
  make_room(flows != nullptr, facets.conductances, facets.centres);
  const auto write = [&](std::int64_t at, Index rank, const Link& link) {
    const Sizes near = sides.at(link.entry);
    const Sizes far = sides.at(link.mirror);
    const double share = sides.share(rank, link.other, std::min(near.area, far.area) > 0);
    const auto mean = [share](double a, double b) { return share * a + (1 - share) * b; };
    facets.pairs[at] = {sites.rows[rank], link.row};
    facets.areas[at] = mean(near.area, far.area);
    facets.masses[at] = std::max(mean(near.mass, far.mass), 0.0);
    if (sites.domain.wraps()) {
      Turns<D> turns = sites.turns(rank);
      for (int k = 0; const std::int64_t other : sites.turns(link.other.site)) {
        turns[k] += link.other.shift[k] - other;
        ++k;
      }
      facets.shifts[at] = sites.domain.as_given(turns);
    }
    if (flows == nullptr) {
      return;
    }
    const Flow<D> own = link.entry < 0 ? Flow<D>{} : (*flows)[link.entry];
    const Flow<D> other = link.mirror < 0 ? Flow<D>{} : (*flows)[link.mirror];
    const double conductance = mean(own.conductance, other.conductance);
    const Point<D> period = translation<double>(sites.domain, link.other.shift);
    facets.conductances[at] = std::max(conductance, 0.0);
    facets.centres[at] = sites.domain.bounds.centre() + sites.unwrapping(rank);
    for (int k = 0; k < D && conductance > 0; ++k) {
      const double moved = other.moment[k] + other.conductance * period[k];
      facets.centres[at][k] += mean(own.moment[k], moved) / conductance;
    }
  };
  for_cells([&](Index rank, std::span<Link> links) {
    std::ranges::sort(links, [](const Link& a, const Link& b) {
      return a.row != b.row ? a.row < b.row : a.other.shift < b.other.shift;
    });
    for (std::int64_t at = firsts[sites.rows[rank]]; const Link& link : links) {
      write(at++, rank, link);
    }
  });
  return facets;
}

// A cell of zero thickness may lie behind another, so this goes on until all neighbours have
// volume. Each round leaves out at least one more site.
template <int D>
Facets<D> facets_without(const Source<D>& source, const Diagram<D>& whole, std::vector<Index> empty,
                         const Executor& executor) {
  while (true) {
    const Diagram<D> diagram = empty.empty() ? whole : whole.without(empty, executor);
    const auto& starts = diagram.neighbours().starts;
    FacetSides measured{Buffer<Sizes>(starts[diagram.size()]), std::vector<double>(diagram.size())};
    Buffer<Flow<D>> flows(measured.sizes.size());
    source.integrate(diagram, true, executor, [&](Index rank, const auto& sums) {
      measured.volumes[rank] = sums.volume;
      for (std::int64_t at = starts[rank]; const FacetIntegrals<D>& facet : sums.facets) {
        measured.sizes[at] = {facet.area, facet.mass};
        flows[at++] = {facet.conductance, facet.moment};
      }
    });
    const Sides<D> sides(source, diagram, measured, executor);
    if (!sides.has_zero_thickness_cell()) {
      return pair_up(sides, &flows, executor);
    }
    empty = sides.empty_cells();
  }
}

}  // namespace

template <int D>
Facets<D> integrate_facets(const Source<D>& source, const Diagram<D>& diagram,
                           const Executor& executor) {
  return facets_without(source, diagram, {}, executor);
}

template <int D>
Facets<D> facets_from(const Source<D>& source, const Diagram<D>& diagram, const FacetSides& sides,
                      const Executor& executor) {
  if (std::ssize(sides.volumes) != diagram.size() ||
      std::ssize(sides.sizes) != diagram.neighbours().starts[diagram.size()]) {
    throw InputError("sides must be those that integrate_cells kept for this diagram");
  }
  const Sides<D> all(source, diagram, sides, executor);
  if (!all.has_zero_thickness_cell()) {
    return pair_up<D>(all, nullptr, executor);
  }
  Facets<D> facets = facets_without(source, diagram, all.empty_cells(), executor);
  facets.conductances = {};
  facets.centres = {};
  facets.shifts.resize(source.domain().wraps() ? facets.shifts.size() : 0);
  return facets;
}

template Facets<2> integrate_facets(const Source<2>&, const Diagram<2>&, const Executor&);
template Facets<3> integrate_facets(const Source<3>&, const Diagram<3>&, const Executor&);
template Facets<2> facets_from(const Source<2>&, const Diagram<2>&, const FacetSides&,
                               const Executor&);
template Facets<3> facets_from(const Source<3>&, const Diagram<3>&, const FacetSides&,
                               const Executor&);

}  // namespace laguerre
