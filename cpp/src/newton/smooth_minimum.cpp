#include <algorithm>
#include <cmath>

#include "diagram/walker.hpp"
#include "laguerre/newton.hpp"

namespace laguerre {
namespace {

// The share of the soft minimum, which makes the result strictly convex.
constexpr double kSoftShare = 0.2;
// Its width, relative to the largest spread of the first 2D + 1 powers at any site.
constexpr double kSoftness = 0.1;
// That spread is looked for at one site in so many.
constexpr std::size_t kStride = 16;

// A mean of ranked powers with falling shares is concave, and adapts to the local scale.
template <class Found>
double blend(std::span<const Found> best, double width) {
  double mean = 0;
  double shares = 0;
  double soft = 0;
  for (std::size_t r = 0; r < best.size(); ++r) {
    const auto share = static_cast<double>((best.size() - r) * (best.size() - r));
    const double excess = best[r].power - best[0].power;
    mean += share * excess;
    shares += share;
    soft += std::exp(-excess / width);
  }
  return best[0].power + (1 - kSoftShare) * mean / shares - kSoftShare * width * std::log(soft);
}

}  // namespace

template <int D>
std::vector<double> smooth_minimum(const Diagram<D>& diagram, const Sites<D>& fine,
                                   std::size_t terms, const Executor& executor) {
  const Diagram<D> whole = diagram.covering(bounds_of(fine.points), executor);
  std::vector<double> result(fine.size());
  const auto for_sites = [&](std::size_t stride, std::size_t count, const auto& value) {
    // A walker's memory is as long as the diagram, so chunks are few.
    const std::size_t grain = std::max<std::size_t>(result.size() / 64, 1024);
    executor.for_chunks(result.size(), grain, [&](std::size_t begin, std::size_t end) {
      Walker<D> walker(whole);
      for (std::size_t at = begin; at < end; at += stride) {
        result[at] = value(walker.best(fine.points[at], count));
      }
    });
  };
  for_sites(kStride, 2 * D + 1, [](auto best) { return best.back().power - best[0].power; });
  const double width = std::max(kSoftness * std::ranges::max(result), 1e-300);
  for_sites(1, std::max<std::size_t>(terms, 1), [&](auto best) { return blend(best, width); });
  return result;
}

template std::vector<double> smooth_minimum(const Diagram<2>&, const Sites<2>&, std::size_t,
                                            const Executor&);
template std::vector<double> smooth_minimum(const Diagram<3>&, const Sites<3>&, std::size_t,
                                            const Executor&);

}  // namespace laguerre
