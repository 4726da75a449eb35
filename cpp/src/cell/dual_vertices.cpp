// A vertex solves D linear equations, one for each bisector between the simplex's first node and
// another. Where Cramer's rule may lose too much, one step of iterative refinement follows.
#include "cell/dual_vertices.hpp"

#include <algorithm>
#include <cmath>

#include "diagram/dual.hpp"
#include "periods.hpp"

namespace laguerre {
namespace {

// The bound on a vertex's error may be so many roundings of the source's shortest side. The error
// itself is then about that of clipping.
constexpr double kMostRoundings = 32;
// Flatter simplices than this may belong to the rounded nodes only, so their cells are clipped.
constexpr double kWorstCondition = 1e6;
// A vertex is clear of a wall from this part of the box on.
constexpr double kClearOfWalls = 1e-10;

template <int D>
class VertexFinder {
 public:
  VertexFinder(const Diagram<D>& diagram, const Domain<D>& source)
      : diagram_(diagram),
        domain_(diagram.sites().domain),
        images_(diagram.dual()->images.list()),
        origin_(source.bounds.centre()),
        allowed_(kMostRoundings * std::ranges::min(source.bounds.sides())),
        image_size_(norm(origin_) + source.unrolled(1).longest_side() / 2) {
    const Bounds<D> box = source.unrolled(1);
    const Point<D> margin = kClearOfWalls * box.sides();
    room_ = {box.lower - origin_ + margin, box.upper - origin_ - margin};
  }

  [[nodiscard, gnu::always_inline]] Point<D> operator()(const Simplex<D>& simplex) const {
    const Index sites = diagram_.size();
    if (simplex.free() || std::ranges::min(simplex.vertices) >= sites) {
      return nowhere();
    }
    std::array<Neighbour, D + 1> who;
    std::array<Point<D>, D + 1> points;
    double rounded = 0;  // the size at which the points are rounded, if some are images
    for (int k = 0; k <= D; ++k) {
      const Index node = simplex.vertices[k];
      if (node < sites) {
        who[k] = {node, {}};
        points[k] = diagram_.point(node);
      } else if (node > sites + D) {
        who[k] = images_[node - sites - D - 1];
        points[k] = diagram_.point(who[k].site) + translation<double>(domain_, who[k].shift);
        rounded = image_size_;
      } else {
        return nowhere();
      }
    }
    const bool bilinear = diagram_.bilinear();
    std::array<Point<D>, D> edges;
    Point<D> heights;
    double longest = 0;
    for (int k = 0; k < D; ++k) {
      edges[k] = points[k + 1] - points[0];
      const double square = dot(edges[k], edges[k]);
      const double lead = diagram_.weight(who[0].site) - diagram_.weight(who[k + 1].site);
      heights[k] = bilinear ? lead : (square + lead) / 2;
      longest = std::max(longest, square);
    }
    const auto cofactors = cofactors_of<D>(edges);
    const double inverse = 1 / dot(edges[0], cofactors[0]);
    const auto solve = [&](const Point<D>& right) {
      Point<D> sum{};
      for (int k = 0; k < D; ++k) {
        sum += (right[k] * inverse) * cofactors[k];
      }
      return sum;
    };
    const Point<D> away = solve(heights);
    Point<D> x = bilinear ? away - origin_ : away + (points[0] - origin_);
    // An error of a rounding in the edges moves a solution by this many of its own.
    const double length = std::sqrt(longest);
    const double flatness = std::abs(inverse) * (D == 2 ? length : longest);
    const double condition = flatness * (length + rounded);
    if (!(flatness * length < kWorstCondition && flatness > 0)) {
      return nowhere();
    }
    if (!(condition * (magnitude(away) + (bilinear ? 0 : length)) <= allowed_)) {
      const Point<D> correction = solve(residuals(who, x));
      x = condition * magnitude(correction) <= allowed_ ? x + correction : nowhere();
    }
    return room_.contains({x, x}) ? x : nowhere();
  }

 private:
  static Point<D> nowhere() { return filled<double, D>(kUntrusted); }

  static double magnitude(const Point<D>& vector) {
    double largest = 0;
    for (const double coordinate : vector) {
      largest = std::max(largest, std::abs(coordinate));
    }
    return largest;
  }

  // Of the equations at x, in twice the precision and with images that are not rounded.
  [[nodiscard, gnu::noinline]] Point<D> residuals(const std::array<Neighbour, D + 1>& who,
                                                  const Point<D>& x) const {
    const auto place = as<Wide>(x) + as<Wide>(origin_);
    std::array<Wide, D + 1> powers;
    Vec<Wide, D> first;
    for (int k = 0; k <= D; ++k) {
      auto point = as<Wide>(diagram_.point(who[k].site));
      if (who[k].shifted()) {
        point += translation<Wide>(domain_, who[k].shift);
      }
      first = k == 0 ? point : first;
      // Powers are taken as differences from the first, which loses nothing for far sites.
      const Vec<Wide, D> edge = point - first;
      const Wide lead = Wide(diagram_.weight(who[0].site)) - diagram_.weight(who[k].site);
      if (k > 0) {
        powers[k] = diagram_.bilinear() ? lead - dot(edge, place)
                                        : dot(edge, (point - place) + (first - place)) + lead;
      }
    }
    Point<D> result;
    for (int k = 0; k < D; ++k) {
      result[k] = to_double(powers[k + 1]) / (diagram_.bilinear() ? 1 : 2);
    }
    return result;
  }

  const Diagram<D>& diagram_;
  const Domain<D>& domain_;
  std::span<const Neighbour> images_;
  Point<D> origin_;
  double allowed_;
  double image_size_;
  Bounds<D> room_;
};

}  // namespace

template <int D>
Buffer<Point<D>> dual_vertices(const Diagram<D>& diagram, const Domain<D>& source,
                               const Executor& executor) {
  const auto& simplices = *diagram.dual()->simplices;
  const VertexFinder<D> finder(diagram, source);
  Buffer<Point<D>> vertices(simplices.size());
  executor.for_chunks(simplices.size(), 1 << 13, [&](std::size_t begin, std::size_t end) {
    for (std::size_t at = begin; at < end; ++at) {
      vertices[at] = finder(simplices[at]);
    }
  });
  return vertices;
}

template Buffer<Point<2>> dual_vertices(const Diagram<2>&, const Domain<2>&, const Executor&);
template Buffer<Point<3>> dual_vertices(const Diagram<3>&, const Domain<3>&, const Executor&);

}  // namespace laguerre
