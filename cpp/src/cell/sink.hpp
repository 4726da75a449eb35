// What receives the pieces of a cell.
#pragma once

#include "cell/polytope.hpp"

namespace laguerre {

/// ρ(x) = value + <slope, x - base>
template <class T, int D>
struct Affine {
  T value = 1;
  Vec<T, D> slope = filled<T, D>(0);
  Vec<T, D> base = filled<T, D>(0);

  [[nodiscard]] T at(const Vec<T, D>& x) const { return value + dot(slope, x - base); }
  [[nodiscard]] bool constant() const { return slope == filled<T, D>(0); }
};

template <class T, int D>
class Sink {
 public:
  Sink() = default;
  Sink(const Sink&) = delete;
  Sink& operator=(const Sink&) = delete;
  virtual ~Sink() = default;

  /// Takes a piece, which is not empty. If `convex` is false it may still be convex.
  virtual void add(const Polytope<T, D>& piece, const Affine<T, D>& density, bool convex) = 0;
};

}  // namespace laguerre
