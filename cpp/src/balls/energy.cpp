#include "balls/energy.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "balls/rule.hpp"

namespace laguerre::balls {
namespace {

// A longer series takes more time than the mixture does.
constexpr int kMostTerms = 7;
// Radii at which σ is smaller by the exponential of this than at the nearest point are left out.
constexpr double kNegligibleDecay = 50;
constexpr int kNodes = 8;
// From this accuracy on, the rule passes over the radii at which integrals are not smooth.
constexpr double kRough = 1e-5;
constexpr double kShortestInterval = 0x1p-12;

}  // namespace

template <int D>
EnergyIntegrator<D>::EnergyIntegrator(const Uptake& uptake)
    : uptake_(uptake), power_(uptake.exponent == 1 ? 0 : 1 / (uptake.exponent - 1)) {}

template <int D>
bool EnergyIntegrator<D>::rough() const {
  return uptake_.accuracy >= kRough;
}

template <int D>
double EnergyIntegrator<D>::sigma(double u) const {
  const double scaled = u / uptake_.strength;
  return exponential() ? std::exp(scaled) : std::pow(std::max(scaled, 0.0) / (1 + power_), power_);
}

// Returns false unless σ is a polynomial of low degree within the ball.
template <int D>
bool EnergyIntegrator<D>::expand_polynomial(const Ball<D>& own) {
  const double degree = std::round(power_);
  if (degree < 1 || degree >= kMostTerms ||
      std::abs(power_ - degree) > 16 * kEpsilon * degree * degree) {
    return false;
  }
  series_.centre = own.centre;
  series_.about = own.square;
  series_.scale = -own.square;
  series_.terms.assign(static_cast<std::size_t>(degree) + 1, 0);
  series_.terms.back() = sigma(own.square);
  return true;
}

// The series of σ(w - s) for s between two bounds. Returns false if it is too long.
template <int D>
bool EnergyIntegrator<D>::expand_taylor(const Ball<D>& own, double least, double most) {
  series_.centre = own.centre;
  series_.about = (least + most) / 2;
  series_.scale = (most - least) / 2;
  const double u = own.square - series_.about;
  if (!(series_.scale > 0) || (!exponential() && u < 2 * series_.scale)) {
    return false;
  }
  std::vector<double>& terms = series_.terms;
  terms.assign(1, sigma(u));
  for (int j = 1; j <= kMostTerms; ++j) {
    const double rate = exponential() ? 1 / uptake_.strength : (power_ - (j - 1)) / u;
    terms.push_back(-terms.back() * rate * series_.scale / j);
    if (std::abs(terms.back()) < uptake_.accuracy * terms[0]) {
      return true;
    }
  }
  return false;
}

// The layer at a place from 0 to 1 between two squared radii, with σ'(w - t) dt / d(place).
// Integrals grow from a break as powers of √(t - from), which the square of the place makes smooth.
// Where σ vanishes, a power of what is left does the same for σ'.
template <int D>
auto EnergyIntegrator<D>::layer(double w, double from, double to, double place) const -> Layer {
  const double rest = 1 - place * place;
  if (!exponential() && to == w) {
    const double whole = power_ < 6 ? std::ceil(4 * power_) : power_;
    return {w - (w - from) * std::pow(rest, whole / power_),
            sigma(w - from) * whole * std::pow(rest, whole - 1) * 2 * place};
  }
  const double u = (w - to) + (to - from) * rest;
  const double slope = sigma(u) * (exponential() ? 1 / uptake_.strength : power_ / u);
  return {from + (to - from) * place * place, slope * (to - from) * 2 * place};
}

template <int D>
void EnergyIntegrator<D>::add_within(const Task& task, const Ball<D>& ball,
                                     const Affine<double, D>& density, bool sizes) {
  separator_.for_parts(task.piece, &ball, task.wall, [&](const auto& part, const Ball<D>* cutting) {
    integrator_.for_parts(part, cutting, task.local, [&] {
      integrator_.add(density, {cutting == &ball, sizes}, task.sums);
      return true;
    });
  });
}

// Returns the mass that it adds.
template <int D>
double EnergyIntegrator<D>::add_layer(const Task& task, const Layer& layer) {
  const double before = task.sums.integrals.mass;
  const Affine<double, D> density{layer.weight * task.density.value,
                                  layer.weight * task.density.slope, task.density.base};
  if (task.wall != nullptr || task.local) {
    add_within(task, Ball<D>{task.own.centre, layer.square}, density, false);
  } else {
    integrator_.shrink(layer.square);
    integrator_.add(density, {true, false}, task.sums);
  }
  return task.sums.integrals.mass - before;
}

template <int D>
void EnergyIntegrator<D>::add_layers(const Task& task, double from, double to, double begin,
                                     double end) {
  static const std::vector<LineNode> rule = line_rule(kNodes);
  const Sums<D>& sums = task.sums;
  saved_ = sums.integrals;
  const Diagonal<D> diagonal = sums.diagonal;
  const double terms = sums.terms;
  const auto details = sums.details != nullptr ? std::optional(*sums.details) : std::nullopt;
  double sum = 0;
  Point<2> tail{};
  for (const LineNode& node : rule) {
    Layer next = layer(task.own.square, from, to, begin + (end - begin) * node.place);
    next.weight *= (end - begin) * node.share;
    const double mass = add_layer(task, next);
    sum += std::abs(mass);
    tail += mass * node.tail;
  }
  // Each layer is rounded at the size of its terms, and so is its squared radius.
  const double noise = 64 * kEpsilon * (sums.terms - terms) +
                       4 * kEpsilon * to * std::abs(sums.diagonal.entry - diagonal.entry);
  const double error = rough() ? norm(tail) / kNodes : rule_error(sum, norm(tail));
  if (error > uptake_.accuracy * std::abs(sums.integrals.mass) + noise &&
      end - begin > kShortestInterval) {
    static_cast<CellIntegrals<double, D>&>(sums.integrals) = saved_;
    sums.diagonal = diagonal;
    sums.terms = terms;
    if (details) {
      *sums.details = *details;
    }
    add_layers(task, from, to, (begin + end) / 2, end);
    add_layers(task, from, to, begin, (begin + end) / 2);
  }
}

// The outer layers come first, so that the inner ones are judged against most of the mass.
template <int D>
void EnergyIntegrator<D>::add_mixture(const Task& task, double reach) {
  const double w = task.own.square;
  const auto listed = integrator_.breaks(task.wall);
  breaks_.assign(listed.begin(), std::ranges::lower_bound(listed, reach));
  breaks_.push_back(reach);
  breaks_.erase(std::unique(breaks_.begin(), breaks_.end()), breaks_.end());

  Integrals<double, D> probe(task.sums.cell, false);
  Diagonal<D> unused;
  double terms = 0;
  const Sums<D> trial{task.sums.cell, probe, unused, terms};
  const Affine<double, D> uniform;
  const auto empty_after = [&](const double& square) {
    probe.reset();
    const double middle = (square + breaks_[&square - breaks_.data() + 1]) / 2;
    return !(add_layer({task.piece, uniform, task.own, task.wall, trial, task.local}, {middle, 1}) >
             0);
  };
  const auto first = std::partition_point(breaks_.begin(), breaks_.end() - 1, empty_after);
  const double last = exponential() ? *first + kNegligibleDecay * uptake_.strength
                                    : w - (w - *first) * std::exp(-kNegligibleDecay / power_);
  const double top = std::min(reach, last);
  const Diagonal<D> diagonal = task.sums.diagonal;
  add_layer(task, {top, sigma(w - top)});
  task.sums.diagonal = diagonal;
  if (rough() && *first < top) {
    add_layers(task, *first, top, 0, 1);
    return;
  }
  for (auto at = breaks_.end() - 1; at != first; --at) {
    if (at[-1] < top) {
      add_layers(task, at[-1], std::min(*at, top), 0, 1);
    }
  }
}

template <int D>
void EnergyIntegrator<D>::add(const Polytope<double, D>& piece, const Affine<double, D>& density,
                              const Ball<D>& own, const Ball<D>* wall, const Sums<D>& sums) {
  const Bounds<D> box = piece.bounds();
  if ((!exponential() && own.misses(box)) || (wall != nullptr && wall->misses(box))) {
    return;
  }
  wall = wall != nullptr && !wall->holds(piece) ? wall : nullptr;
  // A little beyond the piece, so that rounding leaves no free surface.
  const double furthest = (1 + 16 * kEpsilon) * own.furthest(piece);
  const bool held = exponential() || furthest <= own.square;
  // A high power cancels in a thin part, in whatever coordinates. No layer does.
  const bool polynomial = (power_ <= 1 || !sums.local) && expand_polynomial(own);
  if (polynomial || (held && expand_taylor(own, own.least(box), furthest))) {
    separator_.for_parts(piece, held ? nullptr : &own, wall,
                         [&](const auto& part, const Ball<D>* cutting) {
                           integrator_.for_parts(part, cutting, sums.local, [&] {
                             integrator_.add_series(density, series_, {cutting == &own}, sums);
                             return true;
                           });
                         });
    return;
  }
  const double reach = held ? furthest : own.square;
  const Ball<D> support{own.centre, reach};
  const Task task{piece, density, own, wall, sums, sums.local || support.dwarfs(box)};
  integrator_.prepare(piece, support);
  add_mixture(task, reach);
  if (sums.integrals.all()) {
    add_within(task, support, {0}, true);
  }
}

template class EnergyIntegrator<2>;
template class EnergyIntegrator<3>;

}  // namespace laguerre::balls
