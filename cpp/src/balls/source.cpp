// A source within a ball, or within the balls of the sites.
#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <utility>

#include "balls/cutter.hpp"
#include "balls/walls.hpp"
#include "cell/sweep.hpp"
#include "laguerre/balls.hpp"
#include "laguerre/errors.hpp"
#include "source/support.hpp"

namespace laguerre {
namespace {

template <int D>
using BallCutters = std::function<std::unique_ptr<balls::BallCutter<D>>()>;

template <int D>
class RoundSource : public Source<D> {
 public:
  RoundSource(SourcePointer<D> plain, const balls::Setting<D>& setting)
      : Source<D>(plain->domain()), plain_(std::move(plain)), setting_(setting) {
    const Factor<D> factor = plain_->factor();
    setting_.tree = factor.tree;
    if (factor.function &&
        (!factor.tree || (setting.uptake && std::isfinite(setting.uptake->exponent)))) {
      throw InputError(
          "balls take no density function of a fixed order, and an energy none at all");
    }
  }

  [[nodiscard]] Cutters<double, D> cutters() const override { return cutters_into({}); }
  [[nodiscard]] Factor<D> factor() const override { return plain_->factor(); }
  [[nodiscard]] Cutters<Rational, D> exact_cutters() const override {
    throw InputError("exact=True needs rational masses, which cells with round sides do not have");
  }
  [[nodiscard]] Support<D> support() const override {
    throw InputError("a mesh needs flat sides, which a Ball, partial=True and energy= do not give");
  }

  [[nodiscard]] BallCutters<D> cutters_into(std::span<balls::Diagonal<D>> diagonals) const {
    return [this, diagonals, plain = plain_->cutters()] {
      return std::make_unique<balls::BallCutter<D>>(plain(), setting_, diagonals);
    };
  }

  [[nodiscard]] SourcePointer<D> taken(const Uptake& uptake) const {
    return std::make_shared<RoundSource>(plain_, balls::Setting<D>{setting_.wall, uptake});
  }

  [[nodiscard]] SourcePointer<D> wrapped(const auto& wrap) const {
    return std::make_shared<RoundSource>(wrap(plain_), setting_);
  }

  static const RoundSource& of(const Source<D>& source, const Diagram<D>& diagram) {
    const auto* const round = dynamic_cast<const RoundSource*>(&source);
    if (round == nullptr || (round->setting_.uptake && diagram.bilinear())) {
      throw InputError(
          "this needs a source from make_in_ball, or from make_taken with the quadratic cost");
    }
    return *round;
  }

 private:
  SourcePointer<D> plain_;
  balls::Setting<D> setting_;
};

// Calls `visit(cutter, cell)` for each site that is not hidden.
template <int D, class Visit>
void for_cells(const RoundSource<D>& source, const Diagram<D>& diagram, const Executor& executor,
               const Visit& visit) {
  const auto cutters = source.cutters_into({});
  executor.for_chunks(diagram.size(), cells_per_chunk(diagram.size()), [&](auto begin, auto end) {
    Cell<double, D> cell(diagram, source.domain());
    const auto cutter = cutters();
    cell.pacer() = Pacer(executor);
    for (auto rank = static_cast<Index>(begin); rank < static_cast<Index>(end); ++rank) {
      if (cell.select(rank)) {
        visit(*cutter, cell);
      }
      cell.pacer().step(128);
    }
  });
}

template <int D>
void require_volume(const Source<D>& source) {
  using Kind = Support<D>::Kind;
  const Kind kind = source.support().kind;
  if (kind == Kind::kSurface || kind == Kind::kCap) {
    throw InputError("balls cut sources that have a volume");
  }
}

}  // namespace

template <int D>
SourcePointer<D> balls::wrap_within_wall(
    SourcePointer<D> source, const std::function<SourcePointer<D>(SourcePointer<D>)>& wrap) {
  const auto* const round = dynamic_cast<const RoundSource<D>*>(source.get());
  return round != nullptr ? round->wrapped(wrap) : wrap(std::move(source));
}

template <int D>
SourcePointer<D> make_in_ball(SourcePointer<D> source, const Point<D>& centre, double radius) {
  require_volume(*source);
  if (!(radius > 0 && std::isfinite(radius * radius + norm(centre))) || source->domain().wraps()) {
    throw InputError("a ball needs a finite centre, a positive radius and no periodic axis");
  }
  const balls::Ball<D> wall{centre - source->domain().bounds.centre(), radius * radius};
  return std::make_shared<RoundSource<D>>(std::move(source), balls::Setting<D>{wall, {}});
}

template <int D>
SourcePointer<D> make_taken(SourcePointer<D> source, const Uptake& uptake) {
  if (!(uptake.exponent >= 1 && uptake.strength > 0 && uptake.accuracy > 0)) {
    throw InputError("an exponent must be at least 1, and a strength and an accuracy positive");
  }
  if (const auto* const round = dynamic_cast<const RoundSource<D>*>(source.get())) {
    return round->taken(uptake);
  }
  require_volume(*source);
  return std::make_shared<RoundSource<D>>(std::move(source), balls::Setting<D>{{}, uptake});
}

template <int D>
TakenMeasures measure_taken(const Source<D>& taken, const Diagram<D>& diagram,
                            const Executor& executor) {
  const auto& starts = diagram.neighbours().starts;
  const std::vector<double> zeros(diagram.size());
  TakenMeasures result{{zeros, std::vector<double>(starts[diagram.size()])}, zeros};
  std::vector<balls::Diagonal<D>> diagonals(diagram.size());
  const auto visit = [&](Index rank, const CellIntegrals<double, D>& sums) {
    result.masses[rank] = std::max(sums.mass, 0.0);
    result.diagonal[rank] = std::max(diagonals[rank].entry, 0.0);
    std::ranges::transform(sums.facets, result.conductances.begin() + starts[rank],
                           [](const auto& facet) { return std::max(facet.conductance, 0.0); });
  };
  sweep<double, D>(RoundSource<D>::of(taken, diagram).cutters_into(diagonals), taken.domain(),
                   diagram, false, executor, visit);
  return result;
}

template <int D>
RoundCells<D> describe_round_cells(const Source<D>& source, const Diagram<D>& diagram,
                                   const Cells<D>& cells, const Executor& executor) {
  const Sites<D>& sites = diagram.sites();
  if (std::ssize(cells.volumes) != sites.size() || std::ssize(cells.centroids) != sites.size()) {
    throw InputError("cells must have one row for each site");
  }
  std::vector<balls::Diagonal<D>> diagonals(sites.size());
  std::vector<balls::Details<D>> details(sites.size());
  for_cells(RoundSource<D>::of(source, diagram), diagram, executor, [&](auto& cutter, auto& cell) {
    const Index row = sites.rows[cell.rank()];
    const Point<D> centre = cells.centroids[row] - sites.unwrapping(cell.rank()) - cell.origin();
    details[row].centre = std::isfinite(norm(centre)) ? centre : Point<D>{};
    if (cells.volumes[row] > 0) {
      cutter.describe(cell, diagonals[row], details[row]);
    }
  });
  RoundCells<D> result;
  for (Index row = 0; row < sites.size(); ++row) {
    const auto& [entry, moment] = diagonals[row];
    result.free_areas.push_back(std::max(details[row].free_area, 0.0));
    result.diagonal.push_back(std::max(entry, 0.0));
    result.offsets.push_back(entry > 0 ? (1 / entry) * moment : Point<D>{});
    result.second_moments.push_back(details[row].second);
    for (const auto& [part, sum] : details[row].walls) {
      if (sum[0] > 0) {
        result.boundary.sites.push_back(row);
        result.boundary.parts.push_back(part);
        result.boundary.areas.push_back(sum[0]);
        result.boundary.masses.push_back(std::max(sum[1], 0.0));
      }
    }
  }
  return result;
}

template <int D>
std::vector<double> enclosing_weights(const Source<D>& taken, const Diagram<D>& diagram,
                                      const Executor& executor) {
  std::vector<double> weights(diagram.size());
  for_cells(RoundSource<D>::of(taken, diagram), diagram, executor, [&](auto& cutter, auto& cell) {
    weights[cell.rank()] = cutter.enclosing_weight(cell);
  });
  return weights;
}

template SourcePointer<2> balls::wrap_within_wall(
    SourcePointer<2>, const std::function<SourcePointer<2>(SourcePointer<2>)>&);
template SourcePointer<3> balls::wrap_within_wall(
    SourcePointer<3>, const std::function<SourcePointer<3>(SourcePointer<3>)>&);
template SourcePointer<2> make_in_ball(SourcePointer<2>, const Point<2>&, double);
template SourcePointer<3> make_in_ball(SourcePointer<3>, const Point<3>&, double);
template SourcePointer<2> make_taken(SourcePointer<2>, const Uptake&);
template SourcePointer<3> make_taken(SourcePointer<3>, const Uptake&);
template TakenMeasures measure_taken(const Source<2>&, const Diagram<2>&, const Executor&);
template TakenMeasures measure_taken(const Source<3>&, const Diagram<3>&, const Executor&);
template RoundCells<2> describe_round_cells(const Source<2>&, const Diagram<2>&, const Cells<2>&,
                                            const Executor&);
template RoundCells<3> describe_round_cells(const Source<3>&, const Diagram<3>&, const Cells<3>&,
                                            const Executor&);
template std::vector<double> enclosing_weights(const Source<2>&, const Diagram<2>&,
                                               const Executor&);
template std::vector<double> enclosing_weights(const Source<3>&, const Diagram<3>&,
                                               const Executor&);

}  // namespace laguerre
