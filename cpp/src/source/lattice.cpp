#include "laguerre/lattice.hpp"

#include <algorithm>
#include <memory>
#include <optional>
#include <vector>

#include "cell/cutter.hpp"
#include "cell/facet_sums.hpp"
#include "cell/wall_plane.hpp"
#include "laguerre/errors.hpp"
#include "source/support.hpp"

namespace laguerre {
namespace {

// Cells are convex, and only the walls across the vectors that are not periodic can cut them.
template <class T, int D>
class LatticeCutter : public Cutter<T, D> {
 public:
  explicit LatticeCutter(const Domain<D>& domain) {
    const Bounds<D> box = domain.unrolled(1).widened(domain.bounds.longest_side());
    const Point<D> origin = domain.bounds.centre();
    slab_.set_box(as<T>(box.lower) - as<T>(origin), as<T>(box.upper) - as<T>(origin));
    std::vector<std::optional<Wall<D>>> faces(slab_.labels.size());
    Clipper<T, D> clipper;
    for (int wall = 0; wall < 2 * D; ++wall) {
      if (!domain.periodic[wall / 2]) {
        planes_.push_back(wall_plane<T>(domain, wall / 2, wall % 2 == 1));
        clipper.clip(slab_, planes_.back(), kBoundary - wall);
        faces.resize(slab_.labels.size());
        faces.back() = points_of(*domain.lattice, wall / 2, wall % 2 == 1);
      }
    }
    walls_ = {origin, [faces](Index face) {
                return face < std::ssize(faces) ? faces[face] : std::nullopt;
              }};
  }

  void cut(Cell<T, D>& cell, Sink<T, D>& sink) override {
    const auto reaches = [&](const Plane<T, D>& wall) {
      return std::ranges::any_of(cell.polytope().vertices,
                                 [&](auto& x) { return wall.height(x) >= -kClear * wall.snap; });
    };
    if (std::ranges::none_of(planes_, reaches)) {
      add_whole_cell(cell, sink);
      return;
    }
    piece_ = slab_;
    cell.clip(piece_, walls_);
    if (!piece_.empty()) {
      sink.add(piece_, {}, true);
    }
  }

 private:
  // A cell that stays this many roundings from every wall is not cut again.
  static constexpr int kClear = 1024;

  static Wall<D> points_of(const Lattice<D>& lattice, int k, bool upper) {
    Wall<D> points;
    points.fill(upper ? lattice.origin + lattice.vectors[k] : lattice.origin);
    for (int j = 1; j < D; ++j) {
      points[j] += lattice.basis[(k + j) % D];
    }
    return points;
  }

  std::vector<Plane<T, D>> planes_;
  Polytope<T, D> slab_;
  Walls<D> walls_;
  Polytope<T, D> piece_;
};

template <int D>
class LatticeSource : public Source<D> {
 public:
  using Source<D>::Source;

  [[nodiscard]] Support<D> support() const override { return {}; }
  [[nodiscard]] Cutters<double, D> cutters() const override {
    return [this] { return std::make_unique<LatticeCutter<double, D>>(this->domain()); };
  }
  [[nodiscard]] Cutters<Rational, D> exact_cutters() const override {
    return [this] { return std::make_unique<LatticeCutter<Rational, D>>(this->domain()); };
  }
  void integrate(const Diagram<D>& diagram, bool all, const Executor& executor,
                 const typename Source<D>::Visit& visit) const override {
    if (std::ranges::count(this->domain().periodic, true) == D) {
      integrate_by_facets(*this, diagram, all, executor, visit);
    } else {
      Source<D>::integrate(diagram, all, executor, visit);
    }
  }
};

}  // namespace

template <int D>
SourcePointer<D> make_lattice(const Domain<D>& domain) {
  if (!domain.lattice) {
    throw InputError("make_lattice takes a domain from lattice_domain");
  }
  return std::make_shared<LatticeSource<D>>(domain);
}

template SourcePointer<2> make_lattice(const Domain<2>&);
template SourcePointer<3> make_lattice(const Domain<3>&);

}  // namespace laguerre
