// Integrals under the factor σ(w - |x - y|²) of an energy with a finite exponent.
//
// Where σ is a polynomial, or its Taylor series is short, they are in closed form. Otherwise σ is
// a mixture of balls, σ(w - s) = ∫ σ'(w - t) [s ≤ t] dt, and the closed forms for those balls are
// integrated over t by adaptive Gauss rules, between the radii at which they are not smooth.
#pragma once

#include <vector>

#include "balls/integrator.hpp"
#include "balls/parts.hpp"
#include "laguerre/balls.hpp"

namespace laguerre::balls {

template <int D>
class EnergyIntegrator {
 public:
  explicit EnergyIntegrator(const Uptake& uptake);

  /// The square of `own` is the site's weight, which may be negative if the exponent is 1.
  void add(const Polytope<double, D>& piece, const Affine<double, D>& density, const Ball<D>& own,
           const Ball<D>* wall, const Sums<D>& sums);

 private:
  struct Task {
    const Polytope<double, D>& piece;
    const Affine<double, D>& density;
    const Ball<D>& own;
    const Ball<D>* wall;  // null unless it cuts the piece
    const Sums<D>& sums;
    bool local;  // whether integrals about the site would lose too many digits
  };
  // A squared radius, and its weight in the mixture.
  struct Layer {
    double square;
    double weight;
  };

  [[nodiscard]] bool exponential() const { return uptake_.exponent == 1; }
  [[nodiscard]] bool rough() const;
  [[nodiscard]] double sigma(double u) const;
  bool expand_polynomial(const Ball<D>& own);
  bool expand_taylor(const Ball<D>& own, double least, double most);
  [[nodiscard]] Layer layer(double w, double from, double to, double place) const;
  void add_within(const Task& task, const Ball<D>& ball, const Affine<double, D>& density,
                  bool sizes);
  double add_layer(const Task& task, const Layer& layer);
  void add_layers(const Task& task, double from, double to, double begin, double end);
  void add_mixture(const Task& task, double reach);

  Uptake uptake_;
  double power_;  // 1 / (exponent - 1)
  Integrator<D> integrator_;
  Separator<D> separator_;
  Series<D> series_;
  std::vector<double> breaks_;
  CellIntegrals<double, D> saved_;
};

}  // namespace laguerre::balls
