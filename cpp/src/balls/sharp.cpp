#include "balls/sharp.hpp"

#include <algorithm>
#include <cmath>

#include "density/piecewise.hpp"

namespace laguerre::balls {
namespace {

// A leaf's polynomial may be evaluated well outside the leaf, unless its terms there are this many
// times larger than its values inside.
constexpr double kLargestTerms = 1e5;
// Terms below this part of the leaf's values are left out.
constexpr double kSmallestTerms = 1e-13;

}  // namespace

template <int D>
void SharpIntegrator<D>::add(const Polytope<double, D>& piece, const Affine<double, D>& density,
                             const Ball<D>* own, const Ball<D>* wall, const Sums<D>& sums) {
  const auto add_whole = [&](const Polytope<double, D>& whole, const Density& factors) {
    separator_.for_parts(whole, own, wall, [&](const auto& part, const Ball<D>* ball) {
      add_part(part, factors, ball, {ball == own}, sums);
    });
  };
  if (tree_ == nullptr) {
    add_whole(piece, {density});
    return;
  }
  if (!leaves_) {
    pacer_ = sums.cell.pacer();
    leaves_.emplace(*tree_, pacer_);
  }
  leaves_->for_pieces(piece, [&](const auto& part, const auto& leaf, const Point<D>& shift) {
    add_whole(part, {density, &leaf, shift});
  });
}

template <int D>
void SharpIntegrator<D>::add_part(const Polytope<double, D>& part, const Density& density,
                                  const Ball<D>* ball, Role role, const Sums<D>& sums) {
  if (ball == nullptr && density.leaf == nullptr && sums.details == nullptr) {
    sums.integrals.add(part, density.affine, false);
    return;
  }
  integrator_.for_parts(part, ball, sums.local, [&] {
    if (!expand(part, density)) {
      return false;
    }
    integrator_.multiply(density.affine);
    integrator_.add(role, sums);
    return true;
  });
}

// Gives the integrator the leaf's polynomial. Returns false if its terms cancel too much.
template <int D>
bool SharpIntegrator<D>::expand(const Polytope<double, D>& part, const Density& density) {
  if (density.leaf == nullptr) {
    integrator_.terms(0)[0] = 1;
    return true;
  }
  const density::Leaf<D>& leaf = *density.leaf;
  const Point<3> middle = leaf.local()(integrator_.origin() - density.shift);
  polynomial_ = leaf.polynomial;
  for (int k = 0; k < D; ++k) {
    density::expand_powers(middle[3 - D + k], integrator_.unit() / leaf.units()[k],
                           polynomial_.degree, powers_[3 - D + k]);
  }
  density::change_basis(polynomial_, {&powers_[0], &powers_[1], &powers_[2]}, scratch_);
  polynomial_.truncate(kSmallestTerms * std::abs(leaf.mean));
  const std::span<double> terms = integrator_.terms(polynomial_.degree);
  for (std::size_t at = 0; at < terms.size(); ++at) {
    const auto& powers = monomials<D>()[at].exponents;
    terms[at] =
        polynomial_.terms[polynomial_.place(D == 3 ? powers[0] : 0, powers[D - 2], powers[D - 1])];
  }
  if (!(integrator_.size_of_terms() > kLargestTerms * std::abs(leaf.mean))) {
    return true;
  }
  // No other expansion does better than one that stays within the leaf.
  Bounds<D> room = part.bounds();
  room.add({leaf.box.lower + density.shift, leaf.box.upper + density.shift});
  const Point<D> margin = 0.25 * leaf.units();
  const Point<D> reach = integrator_.unit() * integrator_.reach();
  return Bounds<D>{room.lower - margin, room.upper + margin}.contains(
      {integrator_.origin() - reach, integrator_.origin() + reach});
}

template class SharpIntegrator<2>;
template class SharpIntegrator<3>;

}  // namespace laguerre::balls
