#include "cell/quadrature.hpp"

#include <algorithm>

namespace laguerre {

template <int D>
void Quadrature<D>::add(const Polytope<double, D>& piece, const Affine<double, D>& density,
                        bool convex) {
  const auto divide = [&](const Polytope<double, D>& whole, const auto&... /*unused*/) {
    grid_.for_pieces(whole, [&](const auto& part, const auto&) { add_convex(part, density); });
  };
  if (convex) {
    divide(piece);
  } else {
    splitter_.split(piece, Goal::kConvex, divide);
  }
}

template <int D>
template <std::size_t M>
void Quadrature<D>::add_simplex(const std::array<Point<D>, M>& corners, double size,
                                const Affine<double, D>& density, Index plane, double slope) {
  if (size == 0 || !(slope > 0)) {
    return;
  }
  const double ease = 1 / (cell_.steepness() * slope);
  for (const GaussNode& node : rules_.on_simplex[M - 1]) {
    Point<D> x = corners[0];
    for (std::size_t k = 1; k < M; ++k) {
      x += node.coordinates[k] * (corners[k] - corners[0]);
    }
    nodes.push_back({x, size * node.share, density.at(x), ease, plane});
  }
  make_room();
}

// A fan from the first vertex. Sizes are signed, since faces in one plane need not each be convex.
template <int D>
void Quadrature<D>::add_convex(const Polytope<double, D>& piece, const Affine<double, D>& density) {
  const Point<D>& apex = piece.vertices[piece.edges[0].from];
  if (!piece.solid()) {
    for (const Edge& edge : piece.edges) {
      const Point<D>& a = piece.vertices[edge.from];
      const Point<D>& b = piece.vertices[edge.to];
      const Index label = piece.labels[edge.right];
      const Point<D> normal = label >= 0 ? cell_.planes()[label].normal : Point<D>{};
      if constexpr (D == 2) {
        add_simplex<3>({apex, a, b}, cross(a - apex, b - apex) / 2, density, kInside, 1);
        add_simplex<2>({a, b}, norm(b - a), density, label, norm(normal));
      } else {
        add_simplex<3>({apex, a, b}, dot(area_of({apex, a, b}), piece.normal), density, kInside, 1);
        add_simplex<2>({a, b}, norm(b - a), density, label, norm(cross(normal, piece.normal)));
      }
    }
  } else if constexpr (D == 3) {
    loops_.trace(piece);
    for (const auto& loop : loops_.all()) {
      const auto corners = loops_.corners(loop);
      const Index label = piece.labels[loop.face];
      const bool at_apex = std::ranges::any_of(
          corners, [&](const auto& corner) { return corner.vertex == piece.edges[0].from; });
      for (std::size_t at = 1; at + 1 < corners.size(); ++at) {
        const std::array<Point<3>, 3> face{piece.vertices[corners[0].vertex],
                                           piece.vertices[corners[at].vertex],
                                           piece.vertices[corners[at + 1].vertex]};
        const Point<3> area = area_of(face);
        const double volume = at_apex ? 0 : dot(area, face[0] - apex) / 3;
        add_simplex<4>({apex, face[0], face[1], face[2]}, volume, density, kInside, 1);
        if (label >= 0) {
          const Point<3>& normal = cell_.planes()[label].normal;
          add_simplex<3>(face, dot(area, normal) / norm(normal), density, label, norm(normal));
        }
      }
    }
  }
}

template class Quadrature<2>;
template class Quadrature<3>;

}  // namespace laguerre
