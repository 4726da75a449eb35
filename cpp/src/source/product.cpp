// A source times a function. Nodes are placed on all threads, and evaluated in large batches.
#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include "cell/cutter.hpp"
#include "laguerre/errors.hpp"
#include "laguerre/source.hpp"

namespace laguerre {
namespace {

constexpr int kHighestOrder = 40;
// A batch is a fixed number of chunks, whatever the threads, so that results do not depend on them.
constexpr std::size_t kChunksPerBatch = 16;
template <int D>
constexpr std::size_t kCellsPerChunk = D == 2 ? 64 : 8;

template <int D>
double cost_at(const Sites<D>& sites, Index rank, const Point<D>& origin, const Point<D>& x) {
  const Point<D>& site = sites.points[rank];
  if (sites.cost == Cost::kQuadratic) {
    const Point<D> away = x - (site - origin);
    return dot(away, away);
  }
  const double product = dot(x + origin, site);
  return sites.cost == Cost::kBilinear ? -product : -std::log(std::max(1 - product, kEpsilon));
}

template <int D>
class Product : public Source<D> {
 public:
  Product(SourcePointer<D> source, DensityFunction<D> function, int order, int divisions)
      : Source<D>(source->domain()),
        source_(std::move(source)),
        factor_{std::move(function), order, divisions},
        rules_(order, divisions) {}

  [[nodiscard]] Cutters<double, D> cutters() const override { return source_->cutters(); }
  [[nodiscard]] Factor<D> factor() const override { return factor_; }

  void integrate(const Diagram<D>& diagram, bool /*all*/, const Executor& executor,
                 const typename Source<D>::Visit& visit) const override {
    const auto make_cutter = cutters();
    std::vector<std::unique_ptr<Chunk>> chunks(kChunksPerBatch);
    std::vector<Point<D>> points;
    std::vector<double> values;
    // Each chunk goes on along its own run of cells, where its cutter's memory is of use.
    const std::size_t run = (diagram.size() + kChunksPerBatch - 1) / kChunksPerBatch;
    for (std::size_t done = 0; done < run; done += kCellsPerChunk<D>) {
      executor.for_chunks(chunks.size(), 1, [&](std::size_t at, std::size_t /*end*/) {
        if (!chunks[at]) {
          chunks[at] = std::make_unique<Chunk>(diagram, *this, make_cutter());
        }
        const std::size_t end = at * run + std::min(run, done + kCellsPerChunk<D>);
        chunks[at]->place(at * run + done, std::min<std::size_t>(end, diagram.size()), executor);
      });
      points.clear();
      for (const auto& chunk : chunks) {
        chunk->first_value = points.size();
        for (const auto& node : chunk->quadrature.nodes) {
          points.push_back(within_box(unframed(this->domain(), node.x)));
        }
      }
      values.resize(points.size());
      if (!points.empty()) {
        factor_.function(points, values);
      }
      executor.for_chunks(chunks.size(), 1, [&](std::size_t at, std::size_t /*end*/) {
        chunks[at]->sum(values, visit);
      });
    }
  }

 private:
  struct Chunk {
    Chunk(const Diagram<D>& diagram, const Product& product,
          std::unique_ptr<Cutter<double, D>> cutter)
        : cutter(std::move(cutter)),
          cell(diagram, product.domain()),
          quadrature(cell, product.domain(), product.rules_) {}

    void place(std::size_t begin, std::size_t end, const Executor& executor) {
      quadrature.nodes.clear();
      ends.clear();
      for (auto rank = static_cast<Index>(begin); rank < static_cast<Index>(end); ++rank) {
        if (cell.select(rank)) {
          cutter->place_nodes(cell, quadrature);
          ends.emplace_back(rank, quadrature.nodes.size());
        }
        executor.poll();
      }
    }

    void sum(std::span<const double> values, const typename Source<D>::Visit& visit) const {
      std::size_t at = 0;
      for (const auto& [rank, end] : ends) {
        CellIntegrals<double, D> sums;
        sums.facets.resize(cell.diagram().neighbours()[rank].size());
        for (; at < end; ++at) {
          const auto& node = quadrature.nodes[at];
          const double mass = node.size * node.density * values[first_value + at];
          if (node.plane == Quadrature<D>::kInside) {
            sums.volume += node.size;
            sums.mass += mass;
            sums.moment += mass * node.x;
            sums.cost += mass * cost_at(cell.diagram().sites(), rank, cell.origin(), node.x);
          } else {
            FacetIntegrals<D>& facet = sums.facets[node.plane];
            facet.area += node.size;
            facet.mass += mass;
            facet.conductance += node.ease * mass;
            facet.moment += (node.ease * mass) * node.x;
          }
        }
        visit(rank, sums);
      }
    }

    std::unique_ptr<Cutter<double, D>> cutter;
    Cell<double, D> cell;
    Quadrature<D> quadrature;
    std::vector<std::pair<Index, std::size_t>> ends;  // each cell, and where its nodes end
    std::size_t first_value = 0;
  };

  // Rounding must not take a node out of the box, beyond which the function may have no value.
  [[nodiscard]] Point<D> within_box(Point<D> x) const {
    const Bounds<D>& box = this->domain().bounds;
    for (int k = 0; k < D; ++k) {
      x[k] = std::clamp(x[k], box.lower[k], box.upper[k]);
    }
    return x;
  }

  SourcePointer<D> source_;
  Factor<D> factor_;
  QuadratureRules rules_;
};

}  // namespace

template <int D>
SourcePointer<D> make_product(SourcePointer<D> source, DensityFunction<D> function, int order,
                              int divisions) {
  if (order < 0 || order > kHighestOrder || divisions < 1) {
    throw InputError("a quadrature needs an order from 0 to 40, and at least one division");
  }
  return std::make_shared<Product<D>>(std::move(source), std::move(function), order, divisions);
}

template SourcePointer<2> make_product(SourcePointer<2>, DensityFunction<2>, int, int);
template SourcePointer<3> make_product(SourcePointer<3>, DensityFunction<3>, int, int);

}  // namespace laguerre
