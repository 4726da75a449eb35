#include "balls/moment_table.hpp"

#include <algorithm>

namespace laguerre::balls {
namespace {

// A face whose area is below this part of its squared extent has a normal that is all rounding.
constexpr double kNoArea = 1e-14;

}  // namespace

template <int D>
void MomentTable<D>::set_polytope(const Polytope<double, D>& piece, const Point<D>& origin,
                                  double unit) {
  origin_ = origin;
  unit_ = unit;
  vertices_.resize(piece.vertices.size());
  const double scale = 1 / unit;
  for (std::size_t at = 0; at < vertices_.size(); ++at) {
    vertices_[at] = scale * (piece.vertices[at] - origin);
  }
  lines_.clear();
  for (const Edge& edge : piece.edges) {
    const Point<D>& start = vertices_[edge.from];
    const Point<D> step = vertices_[edge.to] - start;
    if (const double length = norm(step); length > 0) {
      const Point<D> along = (1 / length) * step;
      const double from = dot(start, along);
      const Point<D> foot = start - from * along;
      lines_.push_back({along, foot, dot(foot, foot), from, from + length, edge});
    }
  }
  faces_.assign(piece.labels.size(), {});
  find_normals(piece);
}

template <int D>
void MomentTable<D>::find_normals(const Polytope<double, D>& piece) {
  if constexpr (D == 2) {
    for (const Line& line : lines_) {
      faces_[line.edge.right].normal = {{line.along[1], -line.along[0]}};
    }
  } else {
    const auto add_triangle = [&](Side& side, Index from, Index to) {
      side.anchor = side.anchor < 0 ? from : side.anchor;
      const Point<D> start = vertices_[from] - vertices_[side.anchor];
      side.normal += cross(start, vertices_[to] - vertices_[side.anchor]);
      side.extent = std::max(side.extent, dot(start, start));
    };
    for (const Edge& edge : piece.edges) {
      add_triangle(faces_[edge.left], edge.from, edge.to);
      add_triangle(faces_[edge.right], edge.to, edge.from);
    }
    for (Side& side : faces_) {
      if (const double area = norm(side.normal); area > kNoArea * side.extent) {
        side.normal = (1 / area) * side.normal;
        side.height = dot(side.normal, vertices_[side.anchor]);
      } else {
        side = {};
      }
    }
  }
}

// (1 + |α|) E[α] = length · end^α + E[<start, ∇x^α>]
template <int D>
void MomentTable<D>::integrate_chord(const Line& line, double from, double to) {
  chord_[0] = powers_[0] = to - from;
  if (count_ == 1) {
    return;
  }
  const Point<D> start = line.foot + from * line.along;
  const Point<D> end = line.foot + to * line.along;
  for (int at = 1; at < count_; ++at) {
    const Monomial<D>& monomial = table_[at];
    powers_[at] = powers_[monomial.down[monomial.axis]] * end[monomial.axis];
    chord_[at] =
        (powers_[at] + derivative_along(start, monomial, chord_.data())) / (1 + monomial.degree);
  }
}

template <int D>
void MomentTable<D>::clear(int degree) {
  count_ = count_monomials<D>(degree);
  chord_.resize(count_);
  powers_.resize(count_);
  volume_.assign(count_, 0);
  sphere_.assign(count_, 0);
  on_faces_.assign(faces_.size() * count_, 0);
}

template class MomentTable<2>;
template class MomentTable<3>;

}  // namespace laguerre::balls
