#include "laguerre/diagram.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>
#include <utility>

#include "diagram/dual.hpp"
#include "laguerre/errors.hpp"

namespace laguerre {
namespace {

// Bounds on c(x, y) for x in a box.
template <int D>
std::pair<double, double> cost_range(const Bounds<D>& box, const Point<D>& y, bool bilinear) {
  std::pair<double, double> range{0, 0};
  for (int k = 0; k < D; ++k) {
    const double low = box.lower[k];
    const double high = box.upper[k];
    const double near = std::max({0.0, low - y[k], y[k] - high});
    const double far = std::max(high - y[k], y[k] - low);
    range.first += bilinear ? std::min(-low * y[k], -high * y[k]) : near * near;
    range.second += bilinear ? std::max(-low * y[k], -high * y[k]) : far * far;
  }
  return range;
}

// One site for each position: the heaviest, and on a tie the first.
template <int D>
std::vector<Index> contenders(const Sites<D>& sites, std::span<const double> weights,
                              std::span<const Index> without) {
  std::vector<bool> excluded(sites.size());
  for (const Index rank : without) {
    excluded.at(rank) = true;
  }
  std::vector<Index> ranks;
  ranks.reserve(sites.size());
  for (Index rank = 0; rank < sites.size(); ++rank) {
    if (excluded[rank]) {
      continue;
    }
    if (ranks.empty() || sites.points[rank] != sites.points[ranks.back()]) {
      ranks.push_back(rank);
    } else if (weights[rank] > weights[ranks.back()]) {
      ranks.back() = rank;
    }
  }
  if (ranks.empty()) {
    throw InputError("a diagram cannot leave out all its sites");
  }
  return ranks;
}

template <int D>
Images<D> first_images(const Diagram<D>& diagram, std::span<const Index> present) {
  return {diagram.sites(),
          std::ranges::max(present, {}, [&](Index rank) { return diagram.weight(rank); }), true};
}

}  // namespace

template <int D>
Diagram<D>::Diagram(std::shared_ptr<const Sites<D>> sites, std::span<const double> weights)
    : sites_(std::move(sites)) {
  if (std::ssize(weights) != size()) {
    throw InputError("weights must have one entry for each of the " + std::to_string(size()) +
                     " sites");
  }
  if (!std::ranges::all_of(weights, [](double w) { return std::abs(w) <= 1e150; })) {
    throw InputError("weights must be finite, within ±1e150");
  }
  points_.reserve(size() + D + 1);
  weights_.reserve(size() + D + 1);
  points_.assign(sites_->points.begin(), sites_->points.end());
  weights_.assign(weights.begin(), weights.end());
  if (sites_->cost == Cost::kReflector) {
    const double largest = std::ranges::max(weights);
    for (Index rank = 0; rank < size(); ++rank) {
      weights_[rank] = std::exp(weights[rank] - largest);
      points_[rank] = -weights_[rank] * points_[rank];
    }
  }
  add_sentinels();
}

template <int D>
void Diagram<D>::add_sentinels() {
  // It holds the cells of all images, so an image is hidden only if its site is.
  const Bounds<D> region = sites_->domain.unrolled(2);
  Bounds<D> around = bounds_of(points_);
  // No point of the region is further than `ceiling`, in cost less weight, from every site.
  double ceiling = std::numeric_limits<double>::infinity();
  double magnitude = 0;
  for (Index rank = 0; rank < size(); ++rank) {
    const double cost = cost_range(region, points_[rank], bilinear()).second;
    if (cost - weights_[rank] < ceiling) {
      ceiling = cost - weights_[rank];
      magnitude = std::abs(cost) + std::abs(weights_[rank]);
    }
  }
  if (!bilinear()) {
    around.add(region);
  }
  constexpr double kClearOfRounding = 1e-9;
  double radius = std::max(around.longest_side(), kClearOfRounding * norm(around.centre()));
  radius = radius > 0 ? radius : 1;
  for (int k = 0; k <= D; ++k) {
    Point<D> corner = around.centre() - filled<double, D>(radius);
    if (k < D) {
      corner[k] += 2 * D * radius;
    }
    const auto [least, most] = cost_range(region, corner, bilinear());
    const double margin = most - least + kClearOfRounding * (magnitude + std::abs(least));
    points_.push_back(corner);
    weights_.push_back(least - ceiling - margin);
  }
}

template <int D>
void Diagram<D>::triangulate(std::span<const Index> without, bool exact, const Executor& executor) {
  const std::vector<Index> present = contenders(*sites_, weights_, without);
  const auto build = exact && (bilinear() || sites_->domain.wraps())
                         ? DualTriangulation<D>::template build<Rational>
                         : DualTriangulation<D>::template build<double>;
  dual_ = std::make_shared<DualTriangulation<D>>(
      build(*this, present, first_images(*this, present), executor));
  neighbours_ = dual_->lists->neighbours;
  if (exact) {
    shrink();  // It need not be a triangulation of the rounded nodes.
  }
}

template <int D>
Diagram<D>::Diagram(std::shared_ptr<const Sites<D>> sites, std::span<const double> weights,
                    const Executor& executor, bool exact)
    : Diagram(std::move(sites), weights) {
  triangulate({}, exact, executor);
}

template <int D>
Diagram<D> Diagram<D>::without(std::span<const Index> ranks, const Executor& executor) const {
  Diagram result = *this;
  result.triangulate(ranks, false, executor);
  return result;
}

template <int D>
Diagram<D> Diagram<D>::covering(const Bounds<D>& box, const Executor& executor) const {
  Bounds<D> wider = sites_->domain.bounds;
  for (int k = 0; k < D; ++k) {
    if (sites_->domain.lattice || !sites_->domain.periodic[k]) {
      wider.lower[k] = std::min(wider.lower[k], box.lower[k]);
      wider.upper[k] = std::max(wider.upper[k], box.upper[k]);
    }
  }
  Diagram result = *this;
  if (!sites_->domain.bounds.contains(wider)) {
    auto sites = std::make_shared<Sites<D>>(*sites_);
    sites->domain.bounds = wider;
    result.sites_ = std::move(sites);
    result.points_.resize(size());
    result.weights_.resize(size());
    result.add_sentinels();
    result.triangulate({}, false, executor);
  }
  return result;
}

template <int D>
std::optional<Diagram<D>> Diagram<D>::with_weights(std::span<const double> weights,
                                                   const Executor& executor) const {
  return reweighted(weights, executor, [] {});
}

template <int D>
std::optional<Diagram<D>> Diagram<D>::pass_on(std::span<const double> weights,
                                              const Executor& executor) {
  return reweighted(weights, executor, [this] { shrink(); });
}

template <int D>
std::optional<Diagram<D>> Diagram<D>::reweighted(std::span<const double> weights,
                                                 const Executor& executor,
                                                 const std::function<void()>& spend) const {
  Diagram next(sites_, weights);
  std::shared_ptr<DualTriangulation<D>> dual;
  Repair outcome = Repair::kGaveUp;
  if (dual_ && !dual_->hides_a_site()) {
    dual = std::make_shared<DualTriangulation<D>>(*dual_);
    outcome = dual->follow(*this, next, executor, spend);
  }
  if (outcome == Repair::kHidden) {
    return std::nullopt;
  }
  if (outcome == Repair::kGaveUp) {
    const std::vector<Index> present = contenders(*sites_, weights, {});
    Images<D> images = dual ? std::move(dual->images) : first_images(next, present);
    dual.reset();
    spend();
    dual = std::make_shared<DualTriangulation<D>>(
        DualTriangulation<D>::template build<double>(next, present, std::move(images), executor));
  }
  if (dual->hides_a_site()) {
    return std::nullopt;
  }
  next.neighbours_ = dual->lists->neighbours;
  next.dual_ = std::move(dual);
  return next;
}

template <int D>
std::optional<Diagram<D>> Diagram<D>::with_sites(std::span<const Point<D>> given,
                                                 std::span<const double> weights,
                                                 const Executor& executor) const {
  Diagram next(std::make_shared<Sites<D>>(moved_sites(*sites_, given)), weights);
  if (!dual_ || dual_->hides_a_site()) {
    return std::nullopt;
  }
  auto dual = std::make_shared<DualTriangulation<D>>(*dual_);
  const Repair outcome = dual->follow(*this, next, executor, [] {});
  if (outcome == Repair::kHidden || outcome == Repair::kGaveUp || dual->hides_a_site()) {
    return std::nullopt;
  }
  next.neighbours_ = dual->lists->neighbours;
  next.dual_ = std::move(dual);
  return next;
}

template <int D>
std::span<const Corner<D>> Diagram<D>::corners(Index rank) const {
  return dual_ ? dual_->lists->corners[rank] : std::span<const Corner<D>>();
}

template class Diagram<2>;
template class Diagram<3>;

}  // namespace laguerre
