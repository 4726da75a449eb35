// Each cell measures its own side of a facet, and B takes half of each side.
#include <algorithm>
#include <cmath>
#include <utility>

#include "cell/slicer.hpp"
#include "derivatives/cell_pieces.hpp"
#include "tessellation/node_stream.hpp"

namespace laguerre {
namespace {

template <int D>
using SideMoments = typename FacetForm<D>::Moments;

// Adds (a bᵀ + b aᵀ) / 2 to the second moments.
template <int D>
void add_product(SideMoments<D>& sum, const Point<D>& a, const Point<D>& b) {
  for (int i = 0, at = 0; i < D; ++i) {
    for (int j = 0; j <= i; ++j) {
      sum.second[at++] += (a[i] * b[j] + a[j] * b[i]) / 2;
    }
  }
}

template <int D>
void add_point(SideMoments<D>& sum, const Point<D>& z, double mass) {
  sum.mass += mass;
  sum.first += mass * z;
  add_product<D>(sum, z, mass * z);
}

template <int D>
Point<D> slope_of(const AffineTerms<D>& u) {
  Point<D> slope;
  std::copy(u.begin() + 1, u.end(), slope.begin());
  return slope;
}

// The integrals of u and of u z, for u = value + <slope, z>.
template <int D>
std::pair<double, Point<D>> weighed(const SideMoments<D>& side, double value,
                                    const Point<D>& slope) {
  Point<D> first = value * side.first;
  for (int i = 0, at = 0; i < D; ++i) {
    for (int j = 0; j < i; ++j, ++at) {
      first[i] += side.second[at] * slope[j];
      first[j] += side.second[at] * slope[i];
    }
    first[i] += side.second[at++] * slope[i];
  }
  return {value * side.mass + dot(side.first, slope), first};
}

template <int D>
void add_terms(AffineTerms<D>& sum, double factor, double mass, const Point<D>& first) {
  sum[0] += factor * mass;
  for (int k = 0; k < D; ++k) {
    sum[k + 1] += factor * first[k];
  }
}

template <int D>
class SideSums : public CellPieces<D> {
 public:
  using CellPieces<D>::CellPieces;

  Point<D> centre{};
  SideMoments<D>* sides = nullptr;
  SideMoments<D>* free = nullptr;

 private:
  using typename CellPieces<D>::Piece;
  using typename CellPieces<D>::Density;
  using typename CellPieces<D>::Node;
  using typename CellPieces<D>::Image;

  // Only the facets need cutting at the walls of the pixels.
  bool add_on_image(const Piece& whole, const Image& image) override {
    if constexpr (D == 2) {
      for (const Edge& edge : whole.edges) {
        add_on_pixels(image, whole.labels[edge.right],
                      {whole.vertices[edge.from], whole.vertices[edge.to]});
      }
    } else {
      this->for_triangles(whole, [&](Index face, const std::array<Point<3>, 3>& corners) {
        add_on_pixels(image, whole.labels[face], corners);
      });
    }
    return true;
  }

  // Adds a segment or a triangle of the face with this label.
  void add_on_pixels(const Image& image, Index label,
                     const std::array<Point<D>, std::size_t{D}>& corners) {
    if (label < 0) {
      return;
    }
    const Point<D>& normal = this->cell().planes()[label].normal;
    const Point<D> across = (1 / dot(normal, normal)) * normal;
    slicer_.outline().assign(corners.begin(), corners.end());
    slicer_.slice(image.grid(), normal, [&](auto part, const auto& pixel) {
      this->step();
      const Density density{image.values()[image.grid().place(pixel)]};
      std::array<Point<D>, D> simplex{part[0]};
      for (std::size_t at = 1; at + D - 2 < part.size(); ++at) {
        std::copy_n(&part[at], D - 1, &simplex[1]);
        add_simplex(sides[label], simplex, dot(area_of(simplex), across), density);
      }
    });
  }

  void add_flat(const Piece& piece, const Density& density) override {
    const auto planes = this->cell().planes();
    if (!piece.solid()) {
      for (const Edge& edge : piece.edges) {
        if (const Index label = piece.labels[edge.right]; label >= 0) {
          Point<D> along = planes[label].normal;
          if constexpr (D == 3) {
            along = cross(along, piece.normal);
          }
          const std::array ends{piece.vertices[edge.from], piece.vertices[edge.to]};
          if (const double slope = norm(along); slope > 0) {
            add_simplex(sides[label], ends, norm(ends[1] - ends[0]) / slope, density);
          }
        }
      }
    } else if constexpr (D == 3) {
      this->for_triangles(piece, [&](Index face, const std::array<Point<3>, 3>& corners) {
        if (const Index label = piece.labels[face]; label >= 0) {
          const Point<3>& normal = planes[label].normal;
          add_simplex(sides[label], corners, dot(area_of(corners), normal) / dot(normal, normal),
                      density);
        }
      });
    }
  }

  [[nodiscard]] bool needs_cubics(const Density& density) const override {
    return !density.constant();
  }

  void add_round(const Piece& piece, const Density& density,
                 const balls::BallMoments<D>& moments) override {
    const double radius = std::sqrt(this->ball().square);
    const double area = D == 2 ? radius : radius * radius;
    this->add_weighed(*free, moments.sphere(), area / (2 * radius), density, centre);
    for (Index face = 0; face < std::ssize(piece.labels); ++face) {
      if (const Index label = piece.labels[face]; label >= 0 && moments.face(face) != nullptr) {
        const Point<D>& normal = this->cell().planes()[label].normal;
        const double size = std::copysign(area, dot(normal, moments.normal(face)));
        this->add_weighed(sides[label], moments.face(face), size / (2 * norm(normal)), density,
                          centre);
      }
    }
  }

  void add_node(const Piece& piece, const Density& density, const Node& node) override {
    const double mass = node.size * density.at(node.x) / 2;
    if (node.face == balls::BallNodes<D>::kSphere) {
      add_point<D>(*free, node.x - centre, mass / std::sqrt(this->ball().square));
    } else if (const Index label = node.face < 0 ? kInner : piece.labels[node.face]; label >= 0) {
      add_point<D>(sides[label], node.x - centre, mass / norm(this->cell().planes()[label].normal));
    }
  }

  // From ∫λ_i λ_j λ_k ∝ 1 + δ_ij + δ_jk + δ_ik + 2δ_ijk for barycentric coordinates λ. `size` is
  // divided by the length of the plane's normal along the source.
  template <std::size_t M>
  void add_simplex(SideMoments<D>& sum, const std::array<Point<D>, M>& corners, double size,
                   const Density& density) const {
    const double unit = size / (this->cell().steepness() * (M * (M + 1) * (M + 2)));
    std::array<double, M> values{};
    double total = 0;
    Point<D> points{};
    Point<D> weighted{};
    for (std::size_t k = 0; k < M; ++k) {
      total += values[k] = unit * density.at(corners[k]);
      points += corners[k] - centre;
      weighted += values[k] * (corners[k] - centre);
    }
    sum.mass += (M + 1) * (M + 2) * total;
    sum.first += (M + 2.0) * (total * points + weighted);
    add_product<D>(sum, points, total * points + 2.0 * weighted);
    for (std::size_t k = 0; k < M; ++k) {
      add_product<D>(sum, corners[k] - centre, (total + 2 * values[k]) * (corners[k] - centre));
    }
  }

  Slicer<D> slicer_;
};

// Places a cell's nodes, with the weight of B in those on its facets.
template <int D>
void place_conducting(Cutter<double, D>& cutter, Cell<double, D>& cell, Quadrature<D>& quadrature) {
  const auto scale = [&quadrature] {
    for (auto& node : quadrature.nodes) {
      node.density *= node.plane >= 0 ? node.inverse_slope : 1;
    }
  };
  const std::function<void()> take = quadrature.when_full;
  quadrature.when_full = [scale, take] {
    scale();
    take();
  };
  cutter.place_nodes(cell, quadrature);
  scale();
  quadrature.when_full = take;
}

}  // namespace

template <int D>
FacetForm<D>::FacetForm(const Source<D>& source, const CentredCells<D>& cells,
                        const Executor& executor)
    : diagram_(cells.diagram),
      centres_(framed_centres(source, cells)),
      free_(cells.volumes_in_balls.size()) {
  const auto& starts = diagram_.neighbours().starts;
  sides_.resize(starts[diagram_.size()]);
  if (source.factor().function || source.cutters()()->curved()) {
    std::ranges::fill(sides_, Moments{});
    NodeStream<D>{place_conducting<D>,
                  [&](Index rank, Index plane) { return plane < 0 ? -1 : starts[rank] + plane; },
                  [&](auto batch) {
                    for (const StreamedNode<D>& node : batch) {
                      add_point<D>(sides_[node.owner], node.x - centres_[node.rank], node.mass);
                    }
                  }}
        .run(source, diagram_, rule_for(source, 2), executor);
    return;
  }
  const auto size = static_cast<std::size_t>(diagram_.size());
  executor.for_chunks(size, cells_per_chunk(size), [&](std::size_t begin, std::size_t end) {
    SideSums<D> sums(source, cells, executor);
    for (auto rank = static_cast<Index>(begin); rank < static_cast<Index>(end); ++rank) {
      sums.centre = centres_[rank];
      sums.sides = sides_.data() + starts[rank];
      sums.free = free_.empty() ? nullptr : &free_[rank];
      std::fill(sums.sides, sides_.data() + starts[rank + 1], Moments{});
      sums.run(rank, true);
    }
  });
}

template <int D>
std::vector<AffineTerms<D>> FacetForm<D>::apply(std::span<const AffineTerms<D>> u,
                                                const Executor& executor) const {
  if (std::ssize(u) != diagram_.size()) {
    throw InputError("u must have one row for each site");
  }
  const auto& neighbours = diagram_.neighbours();
  std::vector<AffineTerms<D>> result(u.size());
  Pacer pacer(executor);
  for (Index rank = 0; rank < diagram_.size(); ++rank) {
    const Point<D> own = slope_of<D>(u[rank]);
    for (auto at = neighbours.starts[rank]; at < neighbours.starts[rank + 1]; ++at) {
      const Neighbour& other = neighbours.entries[at];
      if (other.site >= diagram_.size() || !(sides_[at].mass > 0)) {
        continue;
      }
      Point<D> away = centres_[rank] - centres_[other.site];  // The other cell's z is z + away.
      if (other.shifted()) {
        away = away - translation<double>(diagram_.sites().domain, other.shift);
      }
      const Point<D> far = slope_of<D>(u[other.site]);
      const auto [mass, first] =
          weighed<D>(sides_[at], u[rank][0] - u[other.site][0] - dot(far, away), own - far);
      add_terms<D>(result[rank], 0.5, mass, first);
      add_terms<D>(result[other.site], -0.5, mass, first + mass * away);
    }
    if (!free_.empty()) {
      const auto [mass, first] = weighed<D>(free_[rank], u[rank][0], own);
      add_terms<D>(result[rank], 1, mass, first);
    }
    pacer.step();
  }
  return result;
}

template <int D>
std::vector<double> FacetForm<D>::conductances() const {
  std::vector<double> result(sides_.size());
  std::ranges::transform(sides_, result.begin(),
                         [](const Moments& side) { return std::max(side.mass, 0.0); });
  return result;
}

template <int D>
std::vector<double> FacetForm<D>::diagonal() const {
  std::vector<double> result(free_.size());
  std::ranges::transform(free_, result.begin(),
                         [](const Moments& side) { return std::max(side.mass, 0.0); });
  return result;
}

template class FacetForm<2>;
template class FacetForm<3>;

}  // namespace laguerre
