#include <algorithm>

#include "cell/integrals.hpp"
#include "diagram/dual.hpp"
#include "laguerre/errors.hpp"
#include "laguerre/newton.hpp"

namespace laguerre {

template <int D>
void measure(const Source<D>& source, const Diagram<D>& diagram, Buffer<double>& masses,
             Buffer<double>& conductances, const Executor& executor) {
  const auto& starts = diagram.neighbours().starts;
  masses.assign(diagram.size(), 0);
  conductances.resize(starts[diagram.size()]);
  executor.for_chunks(conductances.size(), 1 << 16, [&](std::size_t begin, std::size_t end) {
    std::fill(conductances.begin() + begin, conductances.begin() + end, 0.0);
  });
  source.integrate(diagram, false, executor, [&](Index rank, const CellIntegrals<double, D>& sums) {
    masses[rank] = std::max(sums.mass, 0.0);
    std::ranges::transform(sums.facets, conductances.begin() + starts[rank],
                           [](const auto& facet) { return std::max(facet.conductance, 0.0); });
  });
}

template <int D>
Measures measure(const Source<D>& source, const Diagram<D>& diagram, const Executor& executor) {
  Buffer<double> masses;
  Buffer<double> conductances;
  measure(source, diagram, masses, conductances, executor);
  return {{masses.begin(), masses.end()}, {conductances.begin(), conductances.end()}};
}

template <int D>
Laplacian mass_derivative(const Diagram<D>& diagram, std::span<const double> conductances,
                          const Executor& executor, const Laplacian* like) {
  return mass_derivative(diagram, conductances, {}, executor, like);
}

template <int D>
Laplacian mass_derivative(const Diagram<D>& diagram, std::span<const double> conductances,
                          std::span<const double> diagonal, const Executor& executor,
                          const Laplacian* like) {
  const auto& neighbours = diagram.neighbours();
  if (std::ssize(conductances) != neighbours.starts[diagram.size()]) {
    throw InputError("conductances must have one entry for each neighbour of each site");
  }
  const double highest = diagonal.empty() ? 0 : std::ranges::max(diagonal);
  const double largest =
      like != nullptr ? like->unit() : std::max(std::ranges::max(conductances), highest);
  const double unit = largest > 0 ? largest : 1;
  const double factor = 0.5 / unit;
  Jagged<Laplacian::Link> links;
  links.starts.assign(neighbours.starts.begin(), neighbours.starts.begin() + diagram.size() + 1);
  links.entries.resize(conductances.size());
  const Mirrors mirrors(diagram, executor);
  executor.for_chunks(diagram.size(), 4096, [&](std::size_t begin, std::size_t end) {
    for (auto rank = static_cast<Index>(begin); rank < static_cast<Index>(end); ++rank) {
      for (auto at = links.starts[rank]; at < links.starts[rank + 1]; ++at) {
        const Index other = neighbours.entries[at].site;
        const auto mirror = other < diagram.size() && other != rank ? mirrors(rank, at) : -1;
        links.entries[at] = {rank, 0};
        if (mirror >= 0) {
          const double mean = (conductances[at] + conductances[mirror]) * factor;
          links.entries[at] = {other, static_cast<float>(mean)};
        }
      }
    }
  });
  std::vector<double> grounds(diagonal.size());
  std::ranges::transform(diagonal, grounds.begin(), [&](double entry) { return entry / unit; });
  return {links, grounds, unit, executor, like};
}

template void measure(const Source<2>&, const Diagram<2>&, Buffer<double>&, Buffer<double>&,
                      const Executor&);
template void measure(const Source<3>&, const Diagram<3>&, Buffer<double>&, Buffer<double>&,
                      const Executor&);
template Measures measure(const Source<2>&, const Diagram<2>&, const Executor&);
template Measures measure(const Source<3>&, const Diagram<3>&, const Executor&);
template Laplacian mass_derivative(const Diagram<2>&, std::span<const double>, const Executor&,
                                   const Laplacian*);
template Laplacian mass_derivative(const Diagram<3>&, std::span<const double>, const Executor&,
                                   const Laplacian*);
template Laplacian mass_derivative(const Diagram<2>&, std::span<const double>,
                                   std::span<const double>, const Executor&, const Laplacian*);
template Laplacian mass_derivative(const Diagram<3>&, std::span<const double>,
                                   std::span<const double>, const Executor&, const Laplacian*);

}  // namespace laguerre
