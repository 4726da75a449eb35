#include "oliker_prussner/trial_masses.hpp"
#include "periods.hpp"

#include <algorithm>
#include <iterator>
#include <utility>

namespace laguerre {
namespace {

// A chunk takes some tens of microseconds, which pays for handing it to a thread.
template <int D>
constexpr std::size_t kTrialsPerChunk = D == 2 ? 16 : 4;
// The nodes of this many chunks go to a density function at once.
constexpr std::size_t kChunksPerWave = 64;
// So many ranks back, a site is still likely to be near.
constexpr Index kLookBack = 16;

}  // namespace

template <int D>
TrialMasses<D>::Workspace::Workspace(const TrialMasses& owner)
    : cutter(owner.cutters_()),
      cell(owner.diagram_, owner.source_->domain()),
      integrals(cell, false),
      quadrature(cell, owner.source_->domain(), owner.rules_) {}

template <int D>
TrialMasses<D>::TrialMasses(SourcePointer<D> source, Diagram<D> diagram,
                            std::span<const double> weights, const Executor& executor)
    : source_(std::move(source)),
      cutters_(source_->cutters()),
      factor_(source_->factor().tree ? Factor<D>() : source_->factor()),
      rules_(factor_.order, factor_.divisions),
      diagram_(std::move(diagram)),
      site_tree_(diagram_, weights, executor),
      neighbours_(diagram_.size()),
      workspaces_(kChunksPerWave) {
  diagram_.shrink();
}

// Those in the diagram. For a hidden site, the last site before it that has some, and its own.
template <int D>
void TrialMasses<D>::guess_neighbours(Index rank) {
  Index like = rank;
  while (diagram_.neighbours()[like].empty() && like > std::max<Index>(rank - kLookBack, 0)) {
    --like;
  }
  const auto is_other = [&](const Neighbour& other) {
    return other.site != rank && other.site < diagram_.size();
  };
  if (like != rank) {
    neighbours_[rank].push_back({like, {}});
  }
  std::ranges::copy_if(diagram_.neighbours()[like], std::back_inserter(neighbours_[rank]),
                       is_other);
}

// The last neighbours nearly always give the cell, and then the search only confirms it.
template <int D>
void TrialMasses<D>::build(const Trial& trial, Workspace& workspace) {
  const WeightedSite<D> own = site_tree_.at({trial.rank, {}}, trial.weight);
  workspace.cell.select_alone(own);
  workspace.cuts.clear();
  for (const Shift& shift : own_images(source_->domain())) {
    WeightedSite<D> image = own;
    image.who.shift = shift;
    if (workspace.cell.yield_to(image)) {
      workspace.cuts.push_back(image.who);
    }
  }
  const auto yield_to = [&](const Neighbour& other) {
    const bool cuts = std::ranges::find(workspace.cuts, other) == workspace.cuts.end() &&
                      workspace.cell.yield_to(site_tree_.at(other));
    if (cuts) {
      workspace.cuts.push_back(other);
    }
    return cuts;
  };
  std::vector<Neighbour>& neighbours = neighbours_[trial.rank];
  if (neighbours.empty()) {
    guess_neighbours(trial.rank);
  }
  std::ranges::for_each(neighbours, yield_to);
  const Polytope<double, D>& polytope = workspace.cell.polytope();
  site_tree_.search(own, polytope.vertices, yield_to);
  site_tree_.set_anchor(trial.rank, polytope);

  workspace.faces.assign(workspace.cuts.size(), polytope.empty());
  for (const Edge& edge : polytope.edges) {
    for (const Index face : {edge.right, D == 3 ? edge.left : edge.right}) {
      if (polytope.labels[face] >= 0) {
        workspace.faces[polytope.labels[face]] = true;
      }
    }
  }
  neighbours.clear();
  for (std::size_t at = 0; at < workspace.cuts.size(); ++at) {
    if (workspace.faces[at] && workspace.cuts[at].site != trial.rank) {
      neighbours.push_back(workspace.cuts[at]);
    }
  }
}

template <int D>
void TrialMasses<D>::weigh(std::span<Trial> trials, const Executor& executor) {
  evaluations_ += std::ssize(trials);
  constexpr std::size_t kWave = kChunksPerWave * kTrialsPerChunk<D>;
  for (std::size_t done = 0; done < trials.size(); done += kWave) {
    weigh_wave(trials.subspan(done, std::min(kWave, trials.size() - done)), executor);
  }
}

template <int D>
void TrialMasses<D>::weigh_wave(std::span<Trial> trials, const Executor& executor) {
  constexpr std::size_t kGrain = kTrialsPerChunk<D>;
  executor.for_chunks(trials.size(), kGrain, [&](std::size_t begin, std::size_t end) {
    std::unique_ptr<Workspace>& workspace = workspaces_[begin / kGrain];
    if (!workspace) {
      workspace = std::make_unique<Workspace>(*this);
    }
    workspace->cell.pacer() = Pacer(executor);
    workspace->quadrature.nodes.clear();
    workspace->ends.clear();
    for (Trial& trial : trials.subspan(begin, end - begin)) {
      build(trial, *workspace);
      if (factor_.function) {
        workspace->cutter->place_nodes(workspace->cell, workspace->quadrature);
        workspace->ends.push_back(workspace->quadrature.nodes.size());
      } else {
        workspace->integrals.reset();
        workspace->cutter->integrate(workspace->cell, workspace->integrals);
        trial.mass = std::max(workspace->integrals.mass, 0.0);
        trial.slope = 0;
        for (const auto& facet : workspace->integrals.facets) {
          trial.slope += facet.conductance;
        }
      }
    }
  });
  if (factor_.function) {
    apply_function(trials, std::span(workspaces_).first((trials.size() + kGrain - 1) / kGrain));
  }
}

template <int D>
void TrialMasses<D>::apply_function(std::span<Trial> trials,
                                    std::span<const std::unique_ptr<Workspace>> workspaces) const {
  const auto for_nodes = [&](const auto& visit) {
    auto trial = trials.begin();
    for (const auto& workspace : workspaces) {
      std::size_t at = 0;
      for (const std::size_t end : workspace->ends) {
        for (; at < end; ++at) {
          if (workspace->quadrature.nodes[at].plane == Quadrature<D>::kInside) {
            visit(*trial, workspace->quadrature.nodes[at]);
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

template class TrialMasses<2>;
template class TrialMasses<3>;

}  // namespace laguerre
