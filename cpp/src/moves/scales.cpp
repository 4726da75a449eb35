#include "moves/scales.hpp"

#include <algorithm>
#include <utility>

namespace laguerre {
namespace {

// A chunk takes some tens of microseconds, which pays for handing it to a thread.
template <int D>
constexpr std::size_t kTrialsPerChunk = D == 2 ? 16 : 4;
// The nodes of this many chunks go to a density function at once.
constexpr std::size_t kChunksPerWave = 64;

}  // namespace

template <int D>
Scales<D>::Pan::Pan(const Scales& scales)
    : cutter(scales.cutters_()),
      cell(scales.diagram_, scales.source_->domain()),
      integrals(cell, false),
      quadrature(cell, scales.source_->domain(), scales.rules_) {}

template <int D>
Scales<D>::Scales(SourcePointer<D> source, Diagram<D> diagram, std::span<const double> weights,
                  const Executor& executor)
    : source_(std::move(source)),
      cutters_(source_->cutters()),
      factor_(source_->factor()),
      rules_(factor_.order, factor_.divisions),
      diagram_(std::move(diagram)),
      rivals_(diagram_, weights, executor),
      neighbours_(diagram_.size()),
      pans_(kChunksPerWave) {
  diagram_.shrink();
}

// The last neighbours nearly always give the cell, and then the search only confirms it.
template <int D>
void Scales<D>::build(const Trial& trial, Pan& pan) {
  const Rival<D> own = rivals_.at({trial.rank, {}}, trial.weight);
  pan.cell.select_alone(own);
  pan.cuts.clear();
  for (int k = 0; k < D; ++k) {
    for (int side = -1; side <= 1 && source_->domain().periodic[k]; side += 2) {
      Rival<D> image = own;
      image.who.shift[k] = static_cast<std::int8_t>(side);
      if (pan.cell.yield_to(image)) {
        pan.cuts.push_back(image.who);
      }
    }
  }
  const auto yield_to = [&](const Neighbour& other) {
    const bool cuts = std::ranges::find(pan.cuts, other) == pan.cuts.end() &&
                      pan.cell.yield_to(rivals_.at(other));
    if (cuts) {
      pan.cuts.push_back(other);
    }
    return cuts;
  };
  std::vector<Neighbour>& neighbours = neighbours_[trial.rank];
  std::ranges::for_each(neighbours, yield_to);
  const Polytope<double, D>& hull = pan.cell.hull();
  rivals_.search(own, hull.vertices, yield_to);
  rivals_.set_anchor(trial.rank, hull);

  pan.faces.assign(pan.cuts.size(), hull.empty());
  for (const Edge& edge : hull.edges) {
    for (const Index face : {edge.right, D == 3 ? edge.left : edge.right}) {
      if (hull.labels[face] >= 0) {
        pan.faces[hull.labels[face]] = true;
      }
    }
  }
  neighbours.clear();
  for (std::size_t at = 0; at < pan.cuts.size(); ++at) {
    if (pan.faces[at] && pan.cuts[at].site != trial.rank) {
      neighbours.push_back(pan.cuts[at]);
    }
  }
}

template <int D>
void Scales<D>::weigh(std::span<Trial> trials, const Executor& executor) {
  evaluations_ += std::ssize(trials);
  constexpr std::size_t kWave = kChunksPerWave * kTrialsPerChunk<D>;
  for (std::size_t done = 0; done < trials.size(); done += kWave) {
    weigh_wave(trials.subspan(done, std::min(kWave, trials.size() - done)), executor);
  }
}

template <int D>
void Scales<D>::weigh_wave(std::span<Trial> trials, const Executor& executor) {
  constexpr std::size_t kGrain = kTrialsPerChunk<D>;
  executor.for_chunks(trials.size(), kGrain, [&](std::size_t begin, std::size_t end) {
    std::unique_ptr<Pan>& pan = pans_[begin / kGrain];
    if (!pan) {
      pan = std::make_unique<Pan>(*this);
    }
    pan->cell.pacer() = Pacer(executor);
    pan->quadrature.nodes.clear();
    pan->ends.clear();
    for (Trial& trial : trials.subspan(begin, end - begin)) {
      build(trial, *pan);
      if (factor_.function) {
        pan->cutter->place_nodes(pan->cell, pan->quadrature);
        pan->ends.push_back(pan->quadrature.nodes.size());
      } else {
        pan->integrals.reset();
        pan->cutter->integrate(pan->cell, pan->integrals);
        trial.mass = std::max(pan->integrals.mass, 0.0);
      }
    }
  });
  if (factor_.function) {
    apply_function(trials, std::span(pans_).first((trials.size() + kGrain - 1) / kGrain));
  }
}

template <int D>
void Scales<D>::apply_function(std::span<Trial> trials,
                               std::span<const std::unique_ptr<Pan>> pans) const {
  const auto for_nodes = [&](const auto& visit) {
    auto trial = trials.begin();
    for (const auto& pan : pans) {
      std::size_t at = 0;
      for (const std::size_t end : pan->ends) {
        for (; at < end; ++at) {
          if (pan->quadrature.nodes[at].plane == Quadrature<D>::kInside) {
            visit(*trial, pan->quadrature.nodes[at]);
          }
        }
        ++trial;
      }
    }
  };
  std::vector<Point<D>> points;
  for_nodes(
      [&](Trial&, const auto& node) { points.push_back(unframed(source_->domain(), node.x)); });
  std::vector<double> values(points.size());
  if (!points.empty()) {
    factor_.function(points, values);
  }
  for (Trial& trial : trials) {
    trial.mass = 0;
  }
  auto value = values.begin();
  for_nodes(
      [&](Trial& trial, const auto& node) { trial.mass += node.size * node.density * *value++; });
}

template class Scales<2>;
template class Scales<3>;

}  // namespace laguerre
