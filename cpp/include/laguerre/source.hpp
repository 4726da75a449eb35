// Sources: the densities that cells are cut from.
#pragma once

#include <array>
#include <functional>
#include <memory>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include "laguerre/executor.hpp"
#include "laguerre/geometry.hpp"
#include "laguerre/rational.hpp"

namespace laguerre {

template <class T, int D>
class Cutter;
template <class T, int D>
struct CellIntegrals;
template <int D>
class Diagram;
namespace density {
template <int D>
struct Tree;
}  // namespace density

/// Makes a `Cutter`, the library's internal object that intersects cells with one source.
template <class T, int D>
using Cutters = std::function<std::unique_ptr<Cutter<T, D>>()>;

/// Fills in a density's values at points. It is called on the thread that called the core.
template <int D>
using DensityFunction = std::function<void(std::span<const Point<D>>, std::span<double>)>;

/// The arguments of `make_product`, or no function.
template <int D>
struct Factor {
  DensityFunction<D> function;
  int order = 0;
  int divisions = 1;
  /// If there is one, the cutters' own integrals already include the function, as its polynomials.
  std::shared_ptr<const density::Tree<D>> tree{};

  /// `auto [function, order, divisions] = factor` names these three members only.
  template <std::size_t K>
  friend auto& get(Factor& factor) {
    return std::get<K>(std::tie(factor.function, factor.order, factor.divisions));
  }
  template <std::size_t K>
  friend auto& get(const Factor& factor) {
    return std::get<K>(std::tie(factor.function, factor.order, factor.divisions));
  }
  template <std::size_t K>
  friend auto&& get(Factor&& factor) {
    return std::move(get<K>(factor));
  }
};

/// Segments in 2D, triangles in 3D.
template <int D>
using Face = std::array<Index, D>;

template <int D>
struct Support;

/// A source never changes, and may serve several threads. The functions below make one; its
/// virtual members are how the rest of the core uses it.
template <int D>
class Source {
 public:
  using Visit = std::function<void(Index rank, const CellIntegrals<double, D>&)>;

  /// Throws InputError unless the box is finite and has a volume.
  explicit Source(const Domain<D>& domain);
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;
  virtual ~Source() = default;

  /// A box that holds the source.
  [[nodiscard]] const Domain<D>& domain() const { return domain_; }

  /// Cutters in doubles and in rationals. The source must outlive them.
  [[nodiscard]] virtual Cutters<double, D> cutters() const = 0;
  [[nodiscard]] virtual Cutters<Rational, D> exact_cutters() const;

  /// The set that the density lives on, from which meshes of cells are cut.
  [[nodiscard]] virtual Support<D> support() const;

  /// The function that multiplies the density that the cutters give.
  [[nodiscard]] virtual Factor<D> factor() const { return {}; }

  /// Visits each cell that is not hidden, from several threads. Unless `all`, only the masses and
  /// their derivatives in the weights are computed.
  virtual void integrate(const Diagram<D>& diagram, bool all, const Executor& executor,
                         const Visit& visit) const;

 private:
  Domain<D> domain_;
};

template <int D>
using SourcePointer = std::shared_ptr<const Source<D>>;

/// Divides the boundary of a solid or a mesh into numbered parts. The walls of a box need none: the
/// lower wall on axis k is part 2k, and the upper one is part 2k + 1.
template <int D>
struct BoundaryParts {
  std::span<const Face<D>>
      faces;  ///< with corners in any order; those not on the boundary are ignored
  std::span<const Index> numbers;  ///< of the part that each of them belongs to, from 0
  Index rest = 0;                  ///< the number for all other faces
};

/// Density 1 in a box.
template <int D>
SourcePointer<D> make_box(const Domain<D>& domain);

/// A constant density on each pixel of a box. The last axis of `values` runs fastest.
template <int D>
SourcePointer<D> make_image(const Domain<D>& domain, const std::array<Index, D>& shape,
                            std::span<const double> values);

/// Orients faces, given either way round, so that they point out of the solid that they enclose:
/// the points from which a ray crosses them an odd number of times. In 2D the solid is then on the
/// left. Throws InputError, saying where, if the boundary is open or crosses itself.
template <int D>
std::vector<Face<D>> orient_boundary(std::span<const Point<D>> vertices,
                                     std::span<const Face<D>> faces, const Executor& executor);

/// Density 1 inside a closed boundary whose faces point outward.
template <int D>
SourcePointer<D> make_solid(std::span<const Point<D>> vertices, std::span<const Face<D>> faces,
                            const Executor& executor = Executor(),
                            const BoundaryParts<D>& parts = {});

/// An image inside a solid from `make_solid`. The density is 0 beyond the image's box, and cells
/// have the shapes that they have in the solid.
template <int D>
SourcePointer<D> make_image_in_solid(SourcePointer<D> solid, const Bounds<D>& box,
                                     const std::array<Index, D>& shape,
                                     std::span<const double> values);

/// A density that is affine on each simplex of M corners: triangles in 2D or 3D, or tetrahedra.
///
/// `densities` has the values at each simplex's corners, or is empty for 1. Simplices may have
/// either orientation; flat ones add nothing, and where they overlap both count.
/// The boundary of a surface is one part.
template <int D, int M>
SourcePointer<D> make_mesh(std::span<const Point<D>> vertices,
                           std::span<const std::array<Index, M>> simplices,
                           std::span<const std::array<double, M>> densities,
                           const Executor& executor = Executor(),
                           const BoundaryParts<D>& parts = {});

/// A source times a function, integrated by Gauss rules that are exact up to degree `order`, on
/// the parts of each cell in a grid of `divisions` along each axis of the source's box.
template <int D>
SourcePointer<D> make_product(SourcePointer<D> source, DensityFunction<D> function, int order,
                              int divisions);

}  // namespace laguerre

template <int D>
struct std::tuple_size<laguerre::Factor<D>> : std::integral_constant<std::size_t, 3> {};
template <std::size_t K, int D>
struct std::tuple_element<K, laguerre::Factor<D>>
    : std::tuple_element<K, std::tuple<laguerre::DensityFunction<D>, int, int>> {};
