// Cutting cells pixel by pixel.
#pragma once

#include <span>

#include "cell/cutter.hpp"
#include "cell/grid.hpp"

namespace laguerre {

template <class T, int D>
class PixelCutter : public Cutter<T, D> {
 public:
  PixelCutter(const Domain<D>& domain, const std::array<Index, D>& shape,
              std::span<const double> values)
      : grid_(domain, shape), values_(values) {}

  void cut(Cell<T, D>& cell, Sink<T, D>& sink) override {
    grid_.for_pieces(cell.polytope(), [&](const Polytope<T, D>& piece, const auto& pixel) {
      sink.add(piece, {values_[grid_.place(pixel)]}, true);
    });
  }

  void outline(Cell<T, D>& cell, Sink<T, D>& sink) override { add_whole_cell(cell, sink); }

  [[nodiscard]] const Grid<T, D>& grid() const { return grid_; }
  [[nodiscard]] std::span<const double> values() const { return values_; }

 private:
  Grid<T, D> grid_;
  std::span<const double> values_;
};

}  // namespace laguerre
