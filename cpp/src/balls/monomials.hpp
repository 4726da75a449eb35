// The monomials in D variables, numbered by increasing degree.
#pragma once

#include <array>
#include <map>
#include <vector>

#include "laguerre/geometry.hpp"

namespace laguerre::balls {

/// Number 0 is the constant, and number 1 + k is the coordinate k.
template <int D>
struct Monomial {
  std::array<int, D> exponents{};
  int degree = 0;
  int axis = 0;               ///< one with a positive exponent, unless this is the constant
  std::array<int, D> down{};  ///< the quotient by each coordinate, or 0 if its exponent is 0
  std::array<int, D> up{};    ///< the product with each coordinate
};

/// A density function's polynomials have degree 15 at most. A mesh adds 1, and second moments 2.
inline constexpr int kHighestDegree = 18;

/// How many have at most some degree.
template <int D>
constexpr int count_monomials(int degree) {
  return (degree + 1) * (degree + 2) * (D == 2 ? 3 : degree + 3) / 6;
}

template <int D>
const std::vector<Monomial<D>>& monomials() {
  static const auto table = [] {
    std::vector<Monomial<D>> all(1);
    std::map<std::array<int, D>, int> numbers;
    for (int at = 0; at < count_monomials<D>(kHighestDegree - 1); ++at) {
      for (int k = 0; k < D; ++k) {
        Monomial<D> product{all[at].exponents, all[at].degree + 1, k};
        ++product.exponents[k];
        const auto [found, fresh] = numbers.emplace(product.exponents, std::ssize(all));
        if (fresh) {
          all.push_back(product);
        }
        all[at].up[k] = found->second;
        all[found->second].down[k] = at;
      }
    }
    return all;
  }();
  return table;
}

/// Σ_k v_k ∂_k x^α, given the integrals of the monomials below it.
template <int D>
double derivative_along(const Point<D>& v, const Monomial<D>& monomial, const double* integrals) {
  double sum = 0;
  for (int k = 0; k < D; ++k) {
    sum += v[k] * monomial.exponents[k] * integrals[monomial.down[k]];
  }
  return sum;
}

}  // namespace laguerre::balls
