// A mesh with a density is cut simplex by simplex. A uniform one is just the solid that it fills.
#include <algorithm>
#include <limits>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "cell/cutter.hpp"
#include "diagram/predicates.hpp"
#include "laguerre/source.hpp"
#include "source/boundary_parts.hpp"
#include "source/box_tree.hpp"
#include "source/contacts.hpp"
#include "source/interpolate.hpp"
#include "source/partial_contacts.hpp"
#include "source/simplices.hpp"
#include "source/solid.hpp"
#include "source/support.hpp"
#include "source/surface.hpp"

namespace laguerre {
namespace {

// The same corners, or if `sign` is negative those of the opposite orientation.
template <class Corners>
Corners turned(Corners corners, int sign) {
  std::swap(corners[0], corners[sign < 0 ? 1 : 0]);
  return corners;
}

// Simplices that are not flat, positively oriented unless they make a surface.
template <int D, int M>
struct Elements {
  Elements(std::span<const Point<D>> points, std::span<const std::array<Index, M>> given,
           std::span<const std::array<double, M>> values, const Executor& executor)
      : vertices(points.begin(), points.end()) {
    Pacer pacer(executor);
    for (std::size_t at = 0; at < given.size(); ++at) {
      pacer.step();
      const auto corners = corners_of(points, given[at]);
      int sign = 0;
      if constexpr (M == D) {
        sign = norm(area_of(corners)) > 0 ? 1 : 0;
      } else {
        sign = orientation<D>(corners);
      }
      if (sign != 0) {
        simplices.push_back(turned(given[at], sign));
        densities.push_back(values.empty() ? filled<double, M>(1) : turned(values[at], sign));
      }
    }
    labels.resize(simplices.size());
    across.resize(M == D ? simplices.size() : 0, filled<Index, M>(-1));
    for_shared_sides<M>(simplices, executor, [&](std::span<const Side<M>> sides) {
      int net = 0;
      for (const Side<M>& side : sides) {
        net += side.sign;
      }
      const bool outer = M == D ? sides.size() == 1 : std::abs(net) == std::ssize(sides);
      for (const Side<M>& side : sides) {
        labels[side.simplex][side.opposite] = kInner;
        if (outer) {
          unmatched.push_back(side);
        }
      }
      if constexpr (M > D) {
        boundary.insert(boundary.end(), std::abs(net), turned(sides[0].corners, net));
      } else if (sides.size() == 2) {
        for (const auto& [own, other] : {std::pair(sides[0], sides[1]), {sides[1], sides[0]}}) {
          across[own.simplex][own.opposite] = simplices[other.simplex][other.opposite];
        }
      }
    });
  }

  std::vector<Point<D>> vertices;
  std::vector<std::array<Index, M>> simplices;
  std::vector<std::array<double, M>> densities;
  std::vector<std::array<Index, M>> labels;  // of the side opposite each corner
  std::vector<std::array<Index, M>> across;  // on a surface, the vertex beyond that side, or -1
  std::vector<Side<M>> unmatched;  // sides with no simplex of the same corners across them
  std::vector<Face<D>> boundary;
};

// The corners of a simplex in the frame whose origin is given.
template <class T, int D, int M>
std::array<Vec<T, D>, M> framed(const std::array<Point<D>, M>& given, const Vec<T, D>& origin) {
  std::array<Vec<T, D>, M> corners;
  for (int k = 0; k < M; ++k) {
    corners[k] = as<T>(given[k]) - origin;
  }
  return corners;
}

// The side opposite a corner, if there is such a corner.
template <int D, int M>
std::optional<Wall<D>> side_of(const std::array<Point<D>, M>& corners, Index opposite) {
  Wall<D> side;
  for (int k = 0; k < D; ++k) {
    side[k] = corners[(opposite + 1 + k) % M];
  }
  return opposite < M ? std::optional(side) : std::nullopt;
}

// Of a triangle on a surface, of unit length. Other simplices have none.
template <int D, int M>
Point<D> normal_of(const std::array<Point<D>, M>& corners) {
  if constexpr (M == D) {
    return (1 / norm(area_of(corners))) * area_of(corners);
  }
  return {};
}

// Labels the unmatched sides as boundary or contact, and returns the covered parts of the rest.
template <int D, int M>
std::vector<PartialContact<D>> label_unmatched(Elements<D, M>& elements, const Point<D>& origin,
                                               const BoundaryParts<D>& parts,
                                               const Executor& executor) {
  const std::vector<Side<M>> unmatched = std::exchange(elements.unmatched, {});
  std::vector<std::array<Index, M - 1>> sides(unmatched.size());
  std::ranges::transform(unmatched, sides.begin(),
                         [](const Side<M>& side) { return turned(side.corners, side.sign); });
  Contacts<D> touching = find_contacts<D, M - 1>(elements.vertices, sides, executor);
  std::vector<Index> numbers(sides.size());
  if constexpr (M > D) {
    numbers = part_numbers<D>(sides, parts);
  }
  for (std::size_t at = 0; at < sides.size(); ++at) {
    elements.labels[unmatched[at].simplex][unmatched[at].opposite] =
        touching.labels[at] == kContact ? kContact : kBoundary - numbers[at];
  }
  std::vector<PartialContact<D>> contacts;
  for (auto& [side, corners] : touching.partial) {
    const Index simplex = unmatched[side].simplex;
    const auto given = corners_of<D>(elements.vertices, elements.simplices[simplex]);
    contacts.push_back(
        {std::move(corners), *side_of<D, M>(given, unmatched[side].opposite),
         interpolate(framed<double, D, M>(given, origin), elements.densities[simplex]),
         normal_of<D, M>(given)});
  }
  return contacts;
}

template <class T, int D, int M>
class MeshCutter : public Cutter<T, D> {
 public:
  MeshCutter(const Elements<D, M>& elements, const BoxTree<D>& tree,
             std::unique_ptr<Cutter<T, D>> solid)
      : elements_(elements), tree_(tree), solid_(std::move(solid)) {}

  void cut(Cell<T, D>& cell, Sink<T, D>& sink) override {
    std::optional<Bounds<D>> found;
    if constexpr (M == D) {
      found = surface_.select(cell);
    } else if (!cell.polytope().empty()) {
      found = cell.reach();
    }
    if (!found) {
      return;
    }
    const Bounds<D> reach = *found;
    const double small =
        kIsExact<T> ? std::numeric_limits<double>::infinity() : reach.longest_side() / 2;
    const auto origin = as<T>(cell.origin());
    const auto wanted = [&](const Bounds<D>& box) {
      // A box that is not much smaller than the cell's seldom misses the cell.
      return reach.meets(box) &&
             ((M > D && box.longest_side() > small) || box.contains(reach) || !cell.misses(box));
    };
    std::array<Point<D>, M> given;
    const Walls<D> walls{cell.origin(), [&](Index face) { return side_of<D, M>(given, face); }};
    tree_.search(wanted, [&](Index at) {
      given = corners_of<D>(elements_.vertices, elements_.simplices[at]);
      const auto corners = framed<T, D, M>(given, origin);
      piece_.set_simplex(corners.data(), elements_.labels[at].data(), M);
      cell.pacer().step();
      if constexpr (M == D) {
        piece_.normal = normal_of<D, M>(given);
        surface_.clip(cell, given, walls, [&](int side) { return beyond(at, side); }, piece_);
      } else {
        cell.clip_simplex(piece_, walls);
      }
      if (!piece_.empty()) {
        sink.add(piece_, interpolate(corners, elements_.densities[at]), true);
      }
    });
  }

  void outline(Cell<T, D>& cell, Sink<T, D>& sink) override {
    (solid_ ? *solid_ : *this).cut(cell, sink);
  }

 private:
  [[nodiscard]] std::optional<Point<D>> beyond(Index simplex, int side) const {
    const Index vertex = elements_.across[simplex][side];
    return vertex < 0 ? std::nullopt : std::optional(elements_.vertices[vertex]);
  }

  const Elements<D, M>& elements_;
  const BoxTree<D>& tree_;
  std::unique_ptr<Cutter<T, D>> solid_;
  Polytope<T, D> piece_;
  SurfaceClipper surface_;
};

template <int D, int M>
class Mesh : public Source<D> {
 public:
  Mesh(const Bounds<D>& box, Elements<D, M> elements, SourcePointer<D> solid,
       const Executor& executor)
      : Source<D>({box}),
        elements_(std::move(elements)),
        tree_(boxes_of<D, M>(elements_.vertices, elements_.simplices, box.centre()), executor),
        solid_(std::move(solid)) {}

  [[nodiscard]] Support<D> support() const override {
    if constexpr (M == D) {
      return {Support<D>::Kind::kSurface, elements_.vertices, elements_.simplices};
    } else {
      return solid_->support();
    }
  }
  [[nodiscard]] Cutters<double, D> cutters() const override {
    return [this, solid = solid_ ? solid_->cutters() : nullptr] {
      return std::make_unique<MeshCutter<double, D, M>>(elements_, tree_,
                                                        solid ? solid() : nullptr);
    };
  }
  [[nodiscard]] Cutters<Rational, D> exact_cutters() const override {
    if constexpr (M == D) {
      return Source<D>::exact_cutters();
    } else {
      return [this] {
        return std::make_unique<MeshCutter<Rational, D, M>>(elements_, tree_, nullptr);
      };
    }
  }

 private:
  Elements<D, M> elements_;
  BoxTree<D> tree_;
  SourcePointer<D> solid_;  // what the mesh fills, unless it is a surface
};

// A surface may be flat, and cells need room on both its sides. This is the room, in its size.
constexpr double kRoomAroundSurface = 1.0 / 64;

}  // namespace

template <int D, int M>
SourcePointer<D> make_mesh(std::span<const Point<D>> vertices,
                           std::span<const std::array<Index, M>> simplices,
                           std::span<const std::array<double, M>> densities,
                           const Executor& executor, const BoundaryParts<D>& parts) {
  if (!densities.empty() && densities.size() != simplices.size()) {
    throw InputError("densities must have one row for each simplex");
  }
  Bounds<D> box = bounds_in_use(vertices, simplices);
  Elements<D, M> elements(vertices, simplices, densities, executor);
  if (elements.simplices.empty()) {
    throw InputError("the source has mass 0: all its simplices are flat");
  }
  SourcePointer<D> solid;
  if constexpr (M == D) {
    box = box.widened(kRoomAroundSurface * box.longest_side());
  } else {
    solid = make_solid_in<D>(box, vertices, elements.boundary, executor, parts);
  }
  if (solid && densities.empty()) {
    return solid;
  }
  std::vector<PartialContact<D>> contacts =
      label_unmatched(elements, box.centre(), parts, executor);
  return with_partial_contacts<D>(
      std::make_shared<Mesh<D, M>>(box, std::move(elements), std::move(solid), executor),
      std::move(contacts), executor);
}

template SourcePointer<2> make_mesh<2, 3>(std::span<const Point<2>>,
                                          std::span<const std::array<Index, 3>>,
                                          std::span<const std::array<double, 3>>, const Executor&,
                                          const BoundaryParts<2>&);
template SourcePointer<3> make_mesh<3, 3>(std::span<const Point<3>>,
                                          std::span<const std::array<Index, 3>>,
                                          std::span<const std::array<double, 3>>, const Executor&,
                                          const BoundaryParts<3>&);
template SourcePointer<3> make_mesh<3, 4>(std::span<const Point<3>>,
                                          std::span<const std::array<Index, 4>>,
                                          std::span<const std::array<double, 4>>, const Executor&,
                                          const BoundaryParts<3>&);

}  // namespace laguerre
