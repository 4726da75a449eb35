// Integrals over the overlaps of cells with pixels or simplices.
#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "cell/loops.hpp"
#include "cell/slicer.hpp"
#include "derivatives/cell_pieces.hpp"

namespace laguerre {
namespace {

// The integrals of 1, z and |z|² over an overlap: alone, and times each coordinate of x.
template <int D>
using Overlap = std::array<QuadraticTerms<D>, std::size_t{D} + 1>;

template <int D>
class Overlaps : public CellPieces<D> {
 public:
  using Visit = std::function<void(std::size_t element, const Overlap<D>&)>;

  Overlaps(const NumberedElements<D>& elements, const CentredCells<D>& cells,
           const Executor& executor)
      : CellPieces<D>(elements.source, cells, executor), elements_(elements) {}

  // Visits each element that the cell meets, once or several times.
  void visit_cell(Index rank, const Point<D>& centre, Visit visit) {
    centre_ = centre;
    visit_ = std::move(visit);
    this->run(rank, false);
    turn_to(0);
  }

 private:
  using typename CellPieces<D>::Piece;
  using typename CellPieces<D>::Density;
  using typename CellPieces<D>::Node;
  using typename CellPieces<D>::Image;

  // Hands over the sum so far, unless it is for the element of this number.
  void turn_to(double number) {
    if (number == number_) {
      return;
    }
    if (!(number >= 0 && number <= static_cast<double>(elements_.count))) {
      throw InputError("the density of a numbered source must be the number of an element");
    }
    if (number_ >= 1) {
      visit_(static_cast<std::size_t>(number_) - 1, sum_);
    }
    number_ = number;
    sum_ = {};
  }

  // Slicing the outline of a polygon is quicker than clipping it to each pixel.
  bool add_on_image(const Piece& whole, const Image& image) override {
    if constexpr (D == 2) {
      loops_.trace(whole);
      for (const auto& loop : loops_.all()) {
        slicer_.outline().clear();
        for (const auto& corner : loops_.corners(loop)) {
          slicer_.outline().push_back(whole.vertices[corner.vertex]);
        }
        slicer_.slice(image.grid(), {}, [&](auto part, const auto& pixel) {
          this->step();
          turn_to(image.values()[image.grid().place(pixel)]);
          for (std::size_t at = 2; at < part.size(); ++at) {
            add_simplex(std::array{part[0], part[at - 1], part[at]},
                        cross(part[at - 1] - part[0], part[at] - part[0]) / 2);
          }
        });
      }
    }
    return D == 2;
  }

  void add_flat(const Piece& piece, const Density& density) override {
    turn_to(density.value);
    const Point<D>& apex = piece.vertices[piece.edges[0].from];
    if (!piece.solid()) {
      for (const Edge& edge : piece.edges) {
        const std::array corners{apex, piece.vertices[edge.from], piece.vertices[edge.to]};
        if constexpr (D == 2) {
          add_simplex(corners, cross(corners[1] - apex, corners[2] - apex) / 2);
        } else {
          add_simplex(corners, dot(area_of(corners), piece.normal));
        }
      }
    } else if constexpr (D == 3) {
      this->for_triangles(piece, [&](Index /*face*/, const std::array<Point<3>, 3>& base) {
        add_simplex(std::array{apex, base[0], base[1], base[2]},
                    dot(area_of(base), base[0] - apex) / 3);
      });
    }
  }

  [[nodiscard]] bool needs_cubics(const Density& /*density*/) const override {
    return elements_.width > 1;
  }

  void add_round(const Piece& /*piece*/, const Density& density,
                 const balls::BallMoments<D>& moments) override {
    turn_to(density.value);
    const double volume = std::pow(this->ball().square, D / 2.0);
    for (std::size_t row = 0; row < elements_.width; ++row) {
      Density factor;
      if (row > 0) {
        factor.value = 0;
        factor.slope[row - 1] = 1;
      }
      typename FacetForm<D>::Moments part{};
      this->add_weighed(part, moments.volume(), volume, factor, centre_);
      sum_[row][0] += part.mass;
      for (int k = 0; k < D; ++k) {
        sum_[row][k + 1] += part.first[k];
        sum_[row][D + 1] += part.second[k * (k + 3) / 2];
      }
    }
  }

  void add_node(const Piece& /*piece*/, const Density& density, const Node& node) override {
    if (node.face == balls::BallNodes<D>::kVolume) {
      turn_to(density.value);
      add_at(node.x, node.size);
    }
  }

  // A rule that is exact for cubics: the centroid, and the points that are 2 / (M + 2) of the way
  // from there to each corner (Hammer and Stroud, "Numerical integration over simplexes").
  template <std::size_t M>
  void add_simplex(const std::array<Point<D>, M>& corners, double size) {
    constexpr double kShare = (M + 2.0) * (M + 2) / (4 * M * (M + 1));
    if (size == 0) {
      return;
    }
    if (elements_.width == 1) {  // The moments of degree 2 have a shorter closed form.
      Point<D> total{};
      double squares = 0;
      for (const Point<D>& corner : corners) {
        total += corner - centre_;
        squares += dot(corner - centre_, corner - centre_);
      }
      sum_[0][0] += size;
      for (int k = 0; k < D; ++k) {
        sum_[0][k + 1] += size * (1.0 / M) * total[k];
      }
      sum_[0][D + 1] += size * (1.0 / (M * (M + 1))) * (squares + dot(total, total));
      return;
    }
    Point<D> middle{};
    for (const Point<D>& corner : corners) {
      middle += (1.0 / M) * corner;
    }
    add_at(middle, (1 - M * kShare) * size);
    for (const Point<D>& corner : corners) {
      add_at(middle + (2.0 / (M + 2)) * (corner - middle), kShare * size);
    }
  }

  void add_at(const Point<D>& x, double size) {
    const Point<D> z = x - centre_;
    for (std::size_t row = 0; row < elements_.width; ++row) {
      const double weight = row == 0 ? size : size * x[row - 1];
      sum_[row][0] += weight;
      for (int k = 0; k < D; ++k) {
        sum_[row][k + 1] += weight * z[k];
      }
      sum_[row][D + 1] += weight * dot(z, z);
    }
  }

  const NumberedElements<D>& elements_;
  Point<D> centre_{};
  Visit visit_;
  double number_ = 0;
  Overlap<D> sum_{};
  Slicer<D> slicer_;
  Loops<D> loops_;
};

// Calls `visit(chunk, rank, element, overlap)`, from one thread for each chunk of cells.
template <int D, class Visit>
void for_overlaps(const NumberedElements<D>& elements, const CentredCells<D>& cells,
                  const Executor& executor, const Visit& visit) {
  if (elements.width != 1 && elements.width != D + 1) {
    throw InputError("width must be 1, or one more than the dimension");
  }
  const std::vector<Point<D>> centres = framed_centres(elements.source, cells);
  const std::size_t grain = cells_per_chunk(centres.size());
  executor.for_chunks(centres.size(), grain, [&](std::size_t begin, std::size_t end) {
    Overlaps<D> overlaps(elements, cells, executor);
    std::size_t rank = begin;
    const auto take = [&](std::size_t element, const Overlap<D>& overlap) {
      visit(begin / grain, rank, element, overlap);
    };
    for (; rank < end; ++rank) {
      overlaps.visit_cell(static_cast<Index>(rank), centres[rank], std::cref(take));
    }
  });
}

}  // namespace

template <int D>
std::vector<QuadraticTerms<D>> integrate_by_cell(const NumberedElements<D>& elements,
                                                 const CentredCells<D>& cells,
                                                 std::span<const double> density,
                                                 const Executor& executor) {
  if (density.size() != elements.count * elements.width) {
    throw InputError("density must have `width` coefficients for each element");
  }
  std::vector<QuadraticTerms<D>> result(cells.diagram.size());
  for_overlaps(elements, cells, executor, [&](auto, auto rank, auto element, const auto& overlap) {
    for (std::size_t row = 0; row < elements.width; ++row) {
      for (int k = 0; k < D + 2; ++k) {
        result[rank][k] += density[element * elements.width + row] * overlap[row][k];
      }
    }
  });
  return result;
}

// The terms of each chunk are kept and added in order, so that no sum depends on the threads.
template <int D>
std::vector<double> integrate_by_element(const NumberedElements<D>& elements,
                                         const CentredCells<D>& cells,
                                         std::span<const QuadraticTerms<D>> function,
                                         const Executor& executor) {
  if (std::ssize(function) != cells.diagram.size()) {
    throw InputError("function must have one row for each site");
  }
  std::vector<std::vector<std::pair<std::size_t, double>>> chunks(
      function.size() / cells_per_chunk(function.size()) + 1);
  const auto keep = [&](auto chunk, auto rank, auto element, const auto& overlap) {
    for (std::size_t row = 0; row < elements.width; ++row) {
      double sum = 0;
      for (int k = 0; k < D + 2; ++k) {
        sum += function[rank][k] * overlap[row][k];
      }
      chunks[chunk].emplace_back(element * elements.width + row, sum);
    }
  };
  for_overlaps(elements, cells, executor, keep);
  std::vector<double> result(elements.count * elements.width);
  for (const auto& terms : chunks) {
    for (const auto& [place, term] : terms) {
      result[place] += term;
    }
    executor.poll();
  }
  return result;
}

template std::vector<QuadraticTerms<2>> integrate_by_cell(const NumberedElements<2>&,
                                                          const CentredCells<2>&,
                                                          std::span<const double>, const Executor&);
template std::vector<QuadraticTerms<3>> integrate_by_cell(const NumberedElements<3>&,
                                                          const CentredCells<3>&,
                                                          std::span<const double>, const Executor&);
template std::vector<double> integrate_by_element<2>(const NumberedElements<2>&,
                                                     const CentredCells<2>&,
                                                     std::span<const QuadraticTerms<2>>,
                                                     const Executor&);
template std::vector<double> integrate_by_element<3>(const NumberedElements<3>&,
                                                     const CentredCells<3>&,
                                                     std::span<const QuadraticTerms<3>>,
                                                     const Executor&);

}  // namespace laguerre
