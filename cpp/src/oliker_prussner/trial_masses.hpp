// The mass of one cell at a trial weight, while all other weights stay as they are.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "cell/cutter.hpp"
#include "cell/site_tree.hpp"
#include "laguerre/source.hpp"

namespace laguerre {

struct Trial {
  Index rank;
  double weight;
  double mass = 0;
  double slope = 0;  ///< ∂mass / ∂weight, or 0 if the density calls a function
};

template <int D>
class TrialMasses {
 public:
  TrialMasses(SourcePointer<D> source, Diagram<D> diagram, std::span<const double> weights,
              const Executor& executor);

  /// Fills in the masses of trials, which are of different sites, in order of rank.
  void weigh(std::span<Trial> trials, const Executor& executor);

  [[nodiscard]] SiteTree<D>& site_tree() { return site_tree_; }
  [[nodiscard]] std::int64_t evaluations() const { return evaluations_; }

  /// The neighbours that a cell had in its last trial.
  [[nodiscard]] std::span<const Neighbour> neighbours(Index rank) const {
    return neighbours_[rank];
  }

 private:
  // What one chunk of trials works with. It lasts, so that its cutter's memory does.
  struct Workspace {
    explicit Workspace(const TrialMasses& owner);

    std::unique_ptr<Cutter<double, D>> cutter;
    Cell<double, D> cell;
    Integrals<double, D> integrals;
    Quadrature<D> quadrature;
    std::vector<std::size_t> ends;  // where the nodes of each trial end
    std::vector<Neighbour> cuts;    // the site behind each plane of the cell
    std::vector<bool> faces;        // whether each plane has a face
  };

  void guess_neighbours(Index rank);
  void build(const Trial& trial, Workspace& workspace);
  void weigh_wave(std::span<Trial> trials, const Executor& executor);
  void apply_function(std::span<Trial> trials,
                      std::span<const std::unique_ptr<Workspace>> workspaces) const;

  SourcePointer<D> source_;
  Cutters<double, D> cutters_;
  Factor<D> factor_;
  QuadratureRules rules_;
  Diagram<D> diagram_;
  SiteTree<D> site_tree_;
  std::vector<std::vector<Neighbour>> neighbours_;
  std::vector<std::unique_ptr<Workspace>> workspaces_;
  std::int64_t evaluations_ = 0;
};

}  // namespace laguerre
