#include "cell/integrals.hpp"

#include <array>
#include <cmath>
#include <utility>

namespace laguerre {
namespace {

// Adds the moments about 0 of an affine density on a simplex of signed size `size`. They follow
// from ∫λ_i λ_j λ_k ∝ 1 + δ_ij + δ_jk + δ_ik + 2δ_ijk for barycentric coordinates λ.
template <class T, int D, std::size_t M>
void add_simplex(Moments<T, D>& sum, const T& size, const std::array<Vec<T, D>, M>& corners,
                 const T& value, const Vec<T, D>& slope) {
  T densities = 0;
  T squares = 0;
  T weighted_squares = 0;
  auto points = filled<T, D>(0);
  auto weighted_points = filled<T, D>(0);
  for (const auto& corner : corners) {
    const T density = value + dot(slope, corner);
    const T square = dot(corner, corner);
    densities += density;
    squares += square;
    weighted_squares += density * square;
    points += corner;
    weighted_points += density * corner;
  }
  constexpr int kM = M;
  const T unit = size / (kM * (kM + 1) * (kM + 2));
  sum.mass += unit * densities * ((kM + 1) * (kM + 2));
  sum.first += T(unit * (kM + 2)) * (weighted_points + densities * points);
  sum.second += unit * (densities * (dot(points, points) + squares) +
                        2 * (dot(points, weighted_points) + weighted_squares));
}

}  // namespace

template <class T, int D>
void Integrals<T, D>::reset() {
  volume = 0;
  mass = 0;
  moment = {};
  cost = 0;
  facets.assign(cell_.planes().size(), {});
}

template <class T, int D>
void Integrals<T, D>::add(const Polytope<T, D>& piece, const Affine<T, D>& density,
                          bool /*convex*/) {
  if (!all_ && !piece.flat && density.constant()) {
    add_uniform_mass(piece, density.value);
  } else if (!piece.solid()) {
    add_polygon(piece, density);
  } else if constexpr (D == 3) {
    all_ || kIsExact<T> ? add_polyhedron(piece, density) : add_affine_mass(piece, density);
  }
}

template <class T, int D>
void Integrals<T, D>::add_moments(const Vec<T, D>& apex, const Moments<T, D>& moments) {
  mass += moments.mass;
  moment += to_double(moments.first + moments.mass * apex);
  cost += cost_of(moments, apex, cell_.diagram(), cell_.rank(), cell_.origin());
}

template <class T, int D>
void Integrals<T, D>::add_facet(Index plane, double area, double mass, const Point<D>& moment,
                                double slope) {
  if (slope > 0) {
    FacetIntegrals<D>& facet = facets[plane];
    const double factor = 1 / (cell_.steepness() * slope);
    facet.area += area;
    facet.mass += mass;
    facet.conductance += factor * mass;
    facet.moment += factor * moment;
  }
}

// The divergence theorem on the faces' area vectors, which is all that a Newton step needs.
template <class T, int D>
void Integrals<T, D>::add_uniform_mass(const Polytope<T, D>& piece, const T& density) {
  [[maybe_unused]] const Vec<T, D>& apex = piece.vertices[0];
  [[maybe_unused]] const auto add_flux = [&](Index label, const Vec<T, D>& area) {
    if (label >= 0 && !kIsExact<T>) {
      const Vec<T, D>& normal = cell_.planes()[label].normal;
      facets[label].conductance += to_double(T(density * dot(area, normal))) /
                                   ((D - 1) * cell_.steepness() * to_double(dot(normal, normal)));
    }
  };
  T size = 0;
  if constexpr (D == 2) {
    for (const Edge& edge : piece.edges) {
      pace();
      const Vec<T, D> side = piece.vertices[edge.to] - piece.vertices[edge.from];
      size += cross(piece.vertices[edge.from] - apex, side);
      add_flux(piece.labels[edge.right], {{side[1], -side[0]}});
    }
  } else if constexpr (kIsExact<T>) {
    // Edge by edge, since a fraction for each of a million faces takes seconds to make and to free.
    std::vector<Index> anchors(piece.labels.size());
    for (const Edge& edge : piece.edges) {
      anchors[edge.left] = anchors[edge.right] = edge.from;
    }
    for (const Edge& edge : piece.edges) {
      pace();
      size += dot(piece.vertices[anchors[edge.left]] - piece.vertices[anchors[edge.right]],
                  cross(piece.vertices[edge.from], piece.vertices[edge.to]));
    }
  } else {
    faces_.assign(piece.labels.size(), {});
    for (const Edge& edge : piece.edges) {
      // About a vertex of the face itself, which may be small and far from the apex.
      const auto area_in = [&](Face& face) {
        face.anchor = face.anchor < 0 ? edge.from : face.anchor;
        return cross(piece.vertices[edge.from] - piece.vertices[face.anchor],
                     piece.vertices[edge.to] - piece.vertices[edge.from]);
      };
      faces_[edge.left].area += area_in(faces_[edge.left]);
      faces_[edge.right].area -= area_in(faces_[edge.right]);
    }
    for (std::size_t at = 0; at < faces_.size(); ++at) {
      if (faces_[at].anchor >= 0) {
        size += dot(piece.vertices[faces_[at].anchor] - apex, faces_[at].area);
        add_flux(piece.labels[at], faces_[at].area);
      }
    }
  }
  volume += size / (D * (D - 1));
  mass += density * size / (D * (D - 1));
}

template <class T, int D>
void Integrals<T, D>::add_polygon(const Polytope<T, D>& piece, const Affine<T, D>& density) {
  const Vec<T, D>& apex = piece.vertices[0];
  const T value = density.at(apex);
  Moments<T, D> sum;
  for (const Edge& edge : piece.edges) {
    const Vec<T, D> a = piece.vertices[edge.from] - apex;
    const Vec<T, D> b = piece.vertices[edge.to] - apex;
    // Two long vectors would cancel, where the piece has small parts far from the apex.
    const Vec<T, D> span = piece.vertices[edge.to] - piece.vertices[edge.from];
    T area = 0;
    if constexpr (D == 2) {
      area = cross(a, span) / 2;
    } else {
      area = dot(cross(a, span), as<T>(piece.normal)) / 2;
    }
    volume += area;
    add_simplex<T, D, 3>(sum, area, {filled<T, D>(0), a, b}, value, density.slope);

    const Index label = piece.labels[edge.right];
    if (label < 0) {
      continue;
    }
    // On a surface only the part of the normal along it moves the facet.
    const Point<D> normal = to_double(cell_.planes()[label].normal);
    const Point<D> side = to_double(span);
    double slope = 0;
    double length = 0;
    if constexpr (D == 2) {
      slope = norm(normal);
      length = cross(normal, side) / slope;
    } else {
      slope = norm(cross(piece.normal, normal));
      length = norm(side);
    }
    Moments<T, D> along;
    add_simplex<T, D, 2>(along, length, {a, b}, value, density.slope);
    add_facet(label, length, to_double(along.mass), to_double(along.first + along.mass * apex),
              slope);
  }
  add_moments(apex, sum);
}

// Each edge spans a triangle with a fixed vertex of each of its faces, and each such triangle a
// tetrahedron with the apex. Their signed sums are right for any shape.
template <class T, int D>
void Integrals<T, D>::add_polyhedron(const Polytope<T, D>& piece, const Affine<T, D>& density)
  requires(D == 3)
{
  const Vec<T, D>& apex = piece.vertices[0];
  const T value = density.at(apex);
  faces_.assign(piece.labels.size(), {});
  Moments<T, D> sum;
  const auto add_triangle = [&](Index at, Index from, Index to) {
    Face& face = faces_[at];
    face.anchor = face.anchor < 0 ? from : face.anchor;
    if (face.anchor == from || face.anchor == to) {
      return;
    }
    const std::array<Vec<T, D>, 3> corners{piece.vertices[face.anchor] - apex,
                                           piece.vertices[from] - apex, piece.vertices[to] - apex};
    const Vec<T, D> area = cross(piece.vertices[from] - piece.vertices[face.anchor],
                                 piece.vertices[to] - piece.vertices[from]);
    const T size = dot(corners[0], area) / 6;
    volume += size;
    add_simplex<T, D, 4>(sum, size, {filled<T, D>(0), corners[0], corners[1], corners[2]}, value,
                         density.slope);
    if (piece.labels[at] >= 0) {
      const T flux = dot(area, cell_.planes()[piece.labels[at]].normal);
      face.size += flux;
      add_simplex<T, D, 3>(face.moments, flux, corners, value, density.slope);
    }
  };
  for (const Edge& edge : piece.edges) {
    add_triangle(edge.left, edge.from, edge.to);
    add_triangle(edge.right, edge.to, edge.from);
  }
  add_moments(apex, sum);
  for (std::size_t at = 0; at < faces_.size(); ++at) {
    const Face& face = faces_[at];
    const Index label = piece.labels[at];
    if (label >= 0 && face.anchor >= 0) {
      const double slope = norm(to_double(cell_.planes()[label].normal));
      const double unit = 1 / (2 * slope);
      add_facet(label, unit * to_double(face.size), unit * to_double(face.moments.mass),
                unit * to_double(face.moments.first + face.moments.mass * apex), slope);
    }
  }
}

// The same triangles, for the mass and the conductances alone. An affine density has the mean of
// its values at the corners of a simplex.
template <class T, int D>
void Integrals<T, D>::add_affine_mass(const Polytope<T, D>& piece, const Affine<T, D>& density)
  requires(D == 3)
{
  const Vec<T, D>& apex = piece.vertices[0];
  const T value = density.at(apex);
  anchors_.resize(piece.labels.size());
  for (const Edge& edge : piece.edges) {
    anchors_[edge.left] = anchors_[edge.right] = edge.from;
  }
  T sum = 0;
  for (const Edge& edge : piece.edges) {
    const Vec<T, D> from = piece.vertices[edge.from] - apex;
    const Vec<T, D> side = piece.vertices[edge.to] - piece.vertices[edge.from];
    const T ends = 2 * (value + dot(density.slope, from)) + dot(density.slope, side);
    for (const auto& [face, sign] : {std::pair(edge.left, 1), std::pair(edge.right, -1)}) {
      const Vec<T, D> anchor = piece.vertices[anchors_[face]] - apex;
      const Vec<T, D> area = cross(from - anchor, side);
      const T values = sign * (ends + value + dot(density.slope, anchor));
      sum += dot(anchor, area) * (values + sign * value);
      if (const Index label = piece.labels[face]; label >= 0) {
        const Vec<T, D>& normal = cell_.planes()[label].normal;
        facets[label].conductance +=
            to_double(T(values * dot(area, normal) / dot(normal, normal))) /
            (6 * cell_.steepness());
      }
    }
  }
  mass += sum / 24;
}

template class Integrals<double, 2>;
template class Integrals<double, 3>;
template class Integrals<Rational, 2>;
template class Integrals<Rational, 3>;

}  // namespace laguerre
