// A mesh with a density is cut simplex by simplex. A uniform one is just the solid that it fills.
#include <algorithm>
#include <memory>
#include <vector>

#include "cell/cutter.hpp"
#include "diagram/predicates.hpp"
#include "laguerre/source.hpp"
#include "source/box_tree.hpp"
#include "source/simplices.hpp"
#include "source/solid.hpp"

namespace laguerre {
namespace {

// Simplices that are not flat, positively oriented unless they make a surface.
template <int D, int M>
struct Elements {
  Elements(std::span<const Point<D>> points, std::span<const std::array<Index, M>> given,
           std::span<const std::array<double, M>> values)
      : vertices(points.begin(), points.end()) {
    for (std::size_t at = 0; at < given.size(); ++at) {
      const auto corners = corners_of(points, given[at]);
      int sign = 0;
      if constexpr (M == D) {
        sign = norm(area_of(corners)) > 0 ? 1 : 0;
      } else {
        sign = orientation<D>(corners);
      }
      if (sign != 0) {
        simplices.push_back(given[at]);
        densities.push_back(values.empty() ? filled<double, M>(1) : values[at]);
        std::swap(simplices.back()[0], simplices.back()[sign < 0 ? 1 : 0]);
        std::swap(densities.back()[0], densities.back()[sign < 0 ? 1 : 0]);
      }
    }
    labels.resize(simplices.size());
    for_shared_sides<M>(simplices, [&](std::span<const Side<M>> sides) {
      int net = 0;
      for (const Side<M>& side : sides) {
        net += side.sign;
      }
      const bool outer = M == D ? sides.size() == 1 : std::abs(net) == std::ssize(sides);
      for (const Side<M>& side : sides) {
        labels[side.simplex][side.opposite] = outer ? kBoundary : kInner;
      }
      if constexpr (M > D) {
        Face<D> face = sides[0].corners;
        std::swap(face[0], face[net < 0 ? 1 : 0]);
        boundary.insert(boundary.end(), std::abs(net), face);
      }
    });
  }

  std::vector<Point<D>> vertices;
  std::vector<std::array<Index, M>> simplices;
  std::vector<std::array<double, M>> densities;
  std::vector<std::array<Index, M>> labels;  // of the side opposite each corner
  std::vector<Face<D>> boundary;
};

// The affine function with given values at the corners. On a surface, its slope lies along it.
template <class T, int D, std::size_t M>
Affine<T, D> interpolate(const std::array<Vec<T, D>, M>& corners,
                         const std::array<double, M>& values) {
  Affine<T, D> density{values[0], filled<T, D>(0), corners[0]};
  if (std::ranges::count(values, values[0]) == M) {
    return density;
  }
  const auto rise = [&](std::size_t k) { return k < M ? T(T(values[k]) - values[0]) : T(0); };
  const Vec<T, D> a = corners[1] - corners[0];
  const Vec<T, D> b = corners[2] - corners[0];
  T size = 0;
  if constexpr (D == 2) {
    size = cross(a, b);
    density.slope = rise(1) * Vec<T, D>{{b[1], -b[0]}} + rise(2) * Vec<T, D>{{-a[1], a[0]}};
  } else {
    const Vec<T, D> c = M == 4 ? corners[M - 1] - corners[0] : cross(a, b);
    size = dot(cross(a, b), c);
    density.slope = rise(1) * cross(b, c) + rise(2) * cross(c, a) + rise(3) * cross(a, b);
  }
  density.slope = (size > 0 ? T(1 / size) : T(0)) * density.slope;
  return density;
}

template <class T, int D, int M>
class MeshCutter : public Cutter<T, D> {
 public:
  MeshCutter(const Elements<D, M>& elements, const BoxTree<D>& tree,
             std::unique_ptr<Cutter<T, D>> solid)
      : elements_(elements), tree_(tree), solid_(std::move(solid)) {}

  void cut(Cell<T, D>& cell, Sink<T, D>& sink) override {
    if (cell.hull().empty()) {
      return;
    }
    const Bounds<D> reach = cell.reach();
    const auto origin = as<T>(cell.origin());
    const auto wanted = [&](const Bounds<D>& box) {
      return reach.meets(box) && (box.contains(reach) || !cell.misses(box));
    };
    tree_.search(wanted, [&](Index at) {
      const auto given = corners_of<D>(elements_.vertices, elements_.simplices[at]);
      std::array<Vec<T, D>, M> corners;
      for (int k = 0; k < M; ++k) {
        corners[k] = as<T>(given[k]) - origin;
      }
      piece_.set_simplex(corners.data(), elements_.labels[at].data(), M);
      cell.clip(piece_);
      if (!piece_.empty()) {
        if constexpr (M == D) {
          piece_.normal = (1 / norm(area_of(given))) * area_of(given);
        }
        sink.add(piece_, interpolate(corners, elements_.densities[at]), true);
      }
    });
  }

  void outline(Cell<T, D>& cell, Sink<T, D>& sink) override {
    (solid_ ? *solid_ : *this).cut(cell, sink);
  }

 private:
  const Elements<D, M>& elements_;
  const BoxTree<D>& tree_;
  std::unique_ptr<Cutter<T, D>> solid_;
  Polytope<T, D> piece_;
};

template <int D, int M>
class Mesh : public Source<D> {
 public:
  Mesh(const Bounds<D>& box, Elements<D, M> elements, SourcePointer<D> solid)
      : Source<D>({box}),
        elements_(std::move(elements)),
        tree_(boxes()),
        solid_(std::move(solid)) {}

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
  [[nodiscard]] std::vector<Bounds<D>> boxes() const {
    const Point<D> origin = this->domain().bounds.centre();
    std::vector<Bounds<D>> all;
    for (const auto& simplex : elements_.simplices) {
      const Bounds<D> box = bounds_of(corners_of<D>(elements_.vertices, simplex));
      all.push_back({box.lower - origin, box.upper - origin});
    }
    return all;
  }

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
                           std::span<const std::array<double, M>> densities) {
  if (!densities.empty() && densities.size() != simplices.size()) {
    throw InputError("densities must have one row for each simplex");
  }
  Bounds<D> box = bounds_in_use(vertices, simplices);
  Elements<D, M> elements(vertices, simplices, densities);
  if (elements.simplices.empty()) {
    throw InputError("the source has mass 0: all its simplices are flat");
  }
  SourcePointer<D> solid;
  if constexpr (M == D) {
    box = box.widened(kRoomAroundSurface * box.longest_side());
  } else {
    solid = make_solid_in<D>(box, vertices, elements.boundary);
  }
  return solid && densities.empty()
             ? solid
             : std::make_shared<Mesh<D, M>>(box, std::move(elements), std::move(solid));
}

template SourcePointer<2> make_mesh<2, 3>(std::span<const Point<2>>,
                                          std::span<const std::array<Index, 3>>,
                                          std::span<const std::array<double, 3>>);
template SourcePointer<3> make_mesh<3, 3>(std::span<const Point<3>>,
                                          std::span<const std::array<Index, 3>>,
                                          std::span<const std::array<double, 3>>);
template SourcePointer<3> make_mesh<3, 4>(std::span<const Point<3>>,
                                          std::span<const std::array<Index, 4>>,
                                          std::span<const std::array<double, 4>>);

}  // namespace laguerre
