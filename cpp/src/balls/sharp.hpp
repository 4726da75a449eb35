// Integrals of the source's own density over the part of a piece that lies in one or two balls.
#pragma once

#include <array>
#include <optional>

#include "balls/integrator.hpp"
#include "balls/parts.hpp"
#include "density/tree.hpp"

namespace laguerre::balls {

template <int D>
class SharpIntegrator {
 public:
  /// The polynomials of `tree`, unless that is null, multiply the density of each piece.
  explicit SharpIntegrator(const density::Tree<D>* tree) : tree_(tree) {}

  /// `own` is the site's ball and `wall` the source's. Either may be null.
  void add(const Polytope<double, D>& piece, const Affine<double, D>& density, const Ball<D>* own,
           const Ball<D>* wall, const Sums<D>& sums);

 private:
  struct Density {
    Affine<double, D> affine;
    const density::Leaf<D>* leaf = nullptr;
    Point<D> shift{};  // from the leaf to the piece
  };

  void add_part(const Polytope<double, D>& part, const Density& density, const Ball<D>* ball,
                Role role, const Sums<D>& sums);
  bool expand(const Polytope<double, D>& part, const Density& density);

  const density::Tree<D>* tree_;
  Separator<D> separator_;
  Integrator<D> integrator_;
  Pacer pacer_;
  std::optional<density::LeafCutter<D>> leaves_;
  density::Polynomial polynomial_;
  std::array<density::Matrix, 3> powers_{};
  density::Cube scratch_{};
};

}  // namespace laguerre::balls
