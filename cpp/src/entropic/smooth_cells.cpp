// Regions are integrated in waves, on all threads, and added up in order on one.
#include <algorithm>
#include <cmath>
#include <memory>

#include "entropic/region.hpp"
#include "laguerre/entropic.hpp"
#include "laguerre/errors.hpp"

namespace laguerre {
namespace {

using entropic::Region;
using entropic::Tally;

constexpr Index kRegionsPerWave = 16;

// Enough that sites which several cells share are added up once. With a function, few enough that
// the nodes of a wave fit in memory.
Index cells_per_region(int dim, Index count, bool function) {
  const Index most = (dim == 2 ? 64 : 4) / (function ? 4 : 1);
  return std::clamp<Index>(count / kRegionsPerWave, 1, most);
}

void merge(std::span<const Index> sites, const Tally& tally,
           std::vector<std::vector<Overlap>>& rows) {
  std::vector<Overlap> merged;
  for (std::size_t low = 0; low < sites.size(); ++low) {
    std::vector<Overlap>& row = rows[sites[low]];
    auto old = row.begin();
    merged.clear();
    for (std::size_t high = low + 1; high < sites.size(); ++high) {
      if (double mass = tally.overlaps[Tally::place(low, high)]; mass != 0) {
        for (; old != row.end() && old->site < sites[high]; ++old) {
          merged.push_back(*old);
        }
        mass += old != row.end() && old->site == sites[high] ? (old++)->mass : 0;
        merged.push_back({sites[high], mass});
      }
    }
    merged.insert(merged.end(), old, row.end());
    row = merged;
  }
}

// The values of the density function at the nodes of each region.
template <int D>
std::vector<std::vector<double>> evaluate(const DensityFunction<D>& function,
                                          std::span<const std::vector<Point<D>>> nodes) {
  std::vector<std::vector<double>> values(nodes.size());
  for (std::size_t at = 0; at < nodes.size(); ++at) {
    if (!nodes[at].empty()) {
      values[at].resize(nodes[at].size());
      function(nodes[at], values[at]);
    }
  }
  return values;
}

}  // namespace

template <int D>
SmoothedCells smooth_cells(const Source<D>& source, const Diagram<D>& diagram,
                           std::span<const double> weights, std::span<const double> targets,
                           const Smoothing& smoothing, const Executor& executor) {
  const Index count = diagram.size();
  const auto positive = [](double value) { return value > 0 && std::isfinite(value); };
  if (std::ssize(weights) != count || std::ssize(targets) != count ||
      !std::ranges::all_of(targets, positive)) {
    throw InputError("each site must have a weight and a positive target");
  }
  if (!positive(smoothing.eta) || !(smoothing.accuracy >= 1e-16 && smoothing.accuracy < 1)) {
    throw InputError("eta must be positive, and the accuracy from 1e-16 to 1");
  }
  const entropic::Setting<D> setting(source, diagram, weights, targets, smoothing, executor);
  const DensityFunction<D>& function = setting.factor.function;
  const Index grain = cells_per_region(D, count, static_cast<bool>(function));

  SmoothedCells result{std::vector<double>(count), {}};
  std::vector<std::vector<Overlap>> rows(smoothing.overlaps ? count : 0);
  for (Index first = 0; first < count; first += grain * kRegionsPerWave) {
    const Index cells = std::min(grain * kRegionsPerWave, count - first);
    std::vector<std::unique_ptr<Region<D>>> regions((cells + grain - 1) / grain);
    std::vector<std::vector<Point<D>>> nodes(regions.size());
    executor.for_chunks(cells, grain, [&](std::size_t begin, std::size_t end) {
      auto& region = regions[begin / grain];
      region = std::make_unique<Region<D>>(setting, first + begin, first + end);
      function ? region->list_nodes(nodes[begin / grain]) : region->integrate({});
    });
    if (function) {
      const auto values = evaluate<D>(function, nodes);
      executor.for_chunks(regions.size(), 1, [&](std::size_t at, std::size_t /*end*/) {
        regions[at]->integrate(values[at]);
      });
    }
    for (const auto& region : regions) {
      executor.poll();
      for (std::size_t slot = 0; slot < region->sites().size(); ++slot) {
        result.masses[region->sites()[slot]] += region->tally().masses[slot];
      }
      if (smoothing.overlaps) {
        merge(region->sites(), region->tally(), rows);
      }
    }
  }
  for (std::vector<Overlap>& row : rows) {
    result.overlaps.entries.insert(result.overlaps.entries.end(), row.begin(), row.end());
    result.overlaps.starts.push_back(std::ssize(result.overlaps.entries));
    row = std::vector<Overlap>();
  }
  return result;
}

template SmoothedCells smooth_cells(const Source<2>&, const Diagram<2>&, std::span<const double>,
                                    std::span<const double>, const Smoothing&, const Executor&);
template SmoothedCells smooth_cells(const Source<3>&, const Diagram<3>&, std::span<const double>,
                                    std::span<const double>, const Smoothing&, const Executor&);

}  // namespace laguerre
