// Cuts the pieces that another cutter gives by the source's ball, the site's ball, or both.
#pragma once

#include <memory>
#include <optional>
#include <span>

#include "balls/energy.hpp"
#include "balls/outline.hpp"
#include "balls/quadrature.hpp"
#include "balls/sharp.hpp"
#include "cell/cutter.hpp"

namespace laguerre::balls {

template <int D>
struct Setting {
  std::optional<Ball<D>> wall;  ///< in the frame
  std::optional<Uptake> uptake;
  std::shared_ptr<const density::Tree<D>> tree{};  ///< of the density function, if there is one
};

template <int D>
class BallCutter : public Cutter<double, D> {
 public:
  /// `integrate` leaves each cell's term of the diagonal in `diagonals`, by rank, unless that is
  /// empty.
  BallCutter(std::unique_ptr<Cutter<double, D>> plain, const Setting<D>& setting,
             std::span<Diagonal<D>> diagonals);

  /// Throws InputError, since no polytopes make up a round cell.
  void cut(Cell<double, D>& cell, Sink<double, D>& sink) override;
  [[nodiscard]] bool curved() const override { return true; }
  void outline(Cell<double, D>& cell, Sink<double, D>& sink) override;
  void integrate(Cell<double, D>& cell, Integrals<double, D>& integrals) override;
  void place_nodes(Cell<double, D>& cell, Quadrature<D>& quadrature) override;

  /// Adds all that results need, with second moments about `details.centre`.
  void describe(Cell<double, D>& cell, Diagonal<D>& diagonal, Details<D>& details);

  /// See `enclosing_weights`.
  double enclosing_weight(Cell<double, D>& cell);

 private:
  [[nodiscard]] const Ball<D>* wall() const { return setting_.wall ? &*setting_.wall : nullptr; }
  const Ball<D>* select(const Cell<double, D>& cell);
  void add_accurately(Cell<double, D>& cell, const Ball<D>* own, Integrals<double, D>& integrals,
                      Diagonal<D>& diagonal, Details<D>* details);
  void add_pieces(Cell<double, D>& cell, const Ball<D>* own, const Sums<D>& sums);
  static bool confine(Cell<double, D>& cell, const Ball<D>* own);

  std::unique_ptr<Cutter<double, D>> plain_;
  const Setting<D>& setting_;
  std::span<Diagonal<D>> diagonals_;
  Ball<D> site_{};  // with the weight as its square
  SharpIntegrator<D> sharp_;
  std::optional<RoundQuadrature<D>> round_quadrature_;
  std::optional<EnergyIntegrator<D>> energy_;
  std::optional<Rounder<D>> own_rounder_;
  std::optional<Rounder<D>> wall_rounder_;
  Polytope<double, D> piece_;
};

}  // namespace laguerre::balls
