// The pieces of a cell, which its site's ball may cut.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "balls/moments.hpp"
#include "balls/nodes.hpp"
#include "cell/sweep.hpp"
#include "laguerre/derivatives.hpp"
#include "laguerre/errors.hpp"
#include "source/pixels.hpp"

namespace laguerre {

/// The centres in the source's frame. Throws InputError unless the cells suit the source.
template <int D>
std::vector<Point<D>> framed_centres(const Source<D>& source, const CentredCells<D>& cells) {
  const Sites<D>& sites = cells.diagram.sites();
  if (std::ssize(cells.centres) != sites.size() || sites.cost == Cost::kReflector) {
    throw InputError("derivatives need a centre for each site, and the quadratic or bilinear cost");
  }
  if (!cells.volumes_in_balls.empty() &&
      (std::ssize(cells.volumes_in_balls) != sites.size() || source.factor().function ||
       source.cutters()()->curved())) {
    throw InputError("balls need a volume for each site, flat sides and no density function");
  }
  std::vector<Point<D>> framed(sites.size());
  for (Index rank = 0; rank < sites.size(); ++rank) {
    framed[rank] = cells.centres[rank] - sites.unwrapping(rank) - source.domain().bounds.centre();
  }
  return framed;
}

/// Hands a piece to `add_flat` if it is whole. Of one that the ball cuts, it hands the moments to
/// `add_round`, or where those would lose digits its nodes to `add_node`. It serves one thread.
template <int D>
class CellPieces : public Sink<double, D> {
 public:
  using Piece = Polytope<double, D>;
  using Density = Affine<double, D>;
  using Node = typename balls::BallNodes<D>::Node;

  CellPieces(const Source<D>& source, const CentredCells<D>& cells, const Executor& executor)
      : cutter_(source.cutters()()),
        image_(dynamic_cast<const Image*>(cutter_.get())),
        cell_(cells.diagram, source.domain()),
        splitter_(source.domain().bounds.longest_side(), cell_.pacer()),
        volumes_(cells.volumes_in_balls) {
    cell_.pacer() = Pacer(executor);
    cell_.allow_corners();
    if (!volumes_.empty()) {
      nodes_.emplace(3);
    }
  }

  /// Goes through the cell of a site. `contacts` adds the parts of facets that no piece has.
  void run(Index rank, bool contacts) {
    cell_.pacer().step(128);
    if (!cell_.select(rank)) {
      return;
    }
    if (nodes_) {
      ball_ = {cell_.diagram().point(rank) - cell_.origin(), cell_.diagram().weight(rank)};
      if (!(ball_.square > 0 && volumes_[rank] > 0)) {
        return;
      }
      // Closed forms lose digits as the fourth power of the radius over the cell's width.
      constexpr double kLargestRatio = 64;
      by_nodes_ = std::pow(std::sqrt(ball_.square) / kLargestRatio, D) > volumes_[rank];
      if (!ball_.holds(cell_.polytope())) {  // Spares the cutter the elements far from the ball.
        cell_.confine(balls::Ball<D>{ball_.centre, 1.5 * ball_.square}.bounds());
      }
    }
    if (image_ == nullptr || nodes_ || !add_on_image(cell_.polytope(), *image_)) {
      cutter_->cut(cell_, *this);
    }
    if (contacts) {
      cutter_->add_contacts(cell_, *this);
    }
  }

  void add(const Piece& piece, const Density& density, bool convex) final {
    cell_.pacer().step();
    const auto add_convex = [&](const Piece& part, const auto&... /*unused*/) {
      nodes_->place(part, ball_, [&](std::span<const Node> nodes) {
        for (const Node& node : nodes) {
          add_node(part, density, node);
        }
      });
    };
    if (!nodes_ || ball_.holds(piece)) {
      add_flat(piece, density);
    } else if (ball_.misses(piece.bounds())) {
      return;
    } else if (!by_nodes_) {
      moments_.prepare(piece, ball_.centre, std::sqrt(ball_.square));
      if (moments_.evaluate(1, needs_cubics(density) ? 3 : 2)) {
        add_round(piece, density, moments_);
      }
    } else if (convex) {
      add_convex(piece);
    } else {
      splitter_.split(piece, Goal::kConvex, add_convex);
    }
  }

 protected:
  using Image = PixelCutter<double, D>;

  /// May add a whole cell of an image, in a quicker way than piece by piece. Returns whether it
  /// did.
  virtual bool add_on_image(const Piece& whole, const Image& image) = 0;
  virtual void add_flat(const Piece& piece, const Density& density) = 0;
  /// The moments are in units of the radius, up to degree 2, or 3 if `needs_cubics`.
  virtual void add_round(const Piece& piece, const Density& density,
                         const balls::BallMoments<D>& moments) = 0;
  [[nodiscard]] virtual bool needs_cubics(const Density& density) const = 0;
  virtual void add_node(const Piece& piece, const Density& density, const Node& node) = 0;

  [[nodiscard]] const Cell<double, D>& cell() const { return cell_; }
  void step() { cell_.pacer().step(); }
  [[nodiscard]] const balls::Ball<D>& ball() const { return ball_; }

  /// Adds the moments of a density about `centre`, from a list of `BallMoments` times `size`.
  void add_weighed(typename FacetForm<D>::Moments& sum, const double* moments, double size,
                   const Density& density, const Point<D>& centre) const {
    const auto& table = balls::monomials<D>();
    const double radius = std::sqrt(ball_.square);
    const double value = density.at(ball_.centre);
    const auto integral = [&](int monomial) {
      double total = value * moments[monomial];
      for (int k = 0; k < D && !density.constant(); ++k) {
        total += density.slope[k] * radius * moments[table[monomial].up[k]];
      }
      return size * total;
    };
    const Point<D> shift = ball_.centre - centre;
    const double mass = integral(0);
    Point<D> first{};
    for (int i = 0, at = 0; i < D; ++i) {
      first[i] = radius * integral(table[0].up[i]);
      for (int j = 0; j <= i; ++j) {
        sum.second[at++] += ball_.square * integral(table[table[0].up[i]].up[j]) +
                            shift[i] * first[j] + shift[j] * (first[i] + shift[i] * mass);
      }
    }
    sum.mass += mass;
    sum.first += first + mass * shift;
  }

  /// Calls `visit(face, corners)` for triangles whose signed sum is the boundary of a polyhedron.
  template <class Visit>
  void for_triangles(const Piece& piece, const Visit& visit) {
    const auto& x = piece.vertices;
    anchors_.assign(piece.labels.size(), -1);
    for (const Edge& edge : piece.edges) {
      for (const auto& [face, from, to] : {std::array{edge.left, edge.from, edge.to},
                                           std::array{edge.right, edge.to, edge.from}}) {
        const Index anchor = anchors_[face] = anchors_[face] < 0 ? from : anchors_[face];
        if (anchor != from && anchor != to) {
          visit(face, std::array{x[anchor], x[from], x[to]});
        }
      }
    }
  }

 private:
  std::unique_ptr<Cutter<double, D>> cutter_;
  const Image* image_;  // The same, if the source is an image.
  Cell<double, D> cell_;
  Splitter<D> splitter_;
  std::span<const double> volumes_;
  bool by_nodes_ = false;
  balls::BallMoments<D> moments_;
  std::optional<balls::BallNodes<D>> nodes_;
  balls::Ball<D> ball_{};
  std::vector<Index> anchors_;
};

}  // namespace laguerre
