// A program against the headers of the first release. It names each of their files, types,
// functions and public members, so that it stops compiling or linking if one of them goes.
#include <doctest/doctest.h>

#include <type_traits>

#include "laguerre/buffer.hpp"
#include "laguerre/cluster.hpp"
#include "laguerre/diagram.hpp"
#include "laguerre/discrete/auction.hpp"
#include "laguerre/discrete/cost.hpp"
#include "laguerre/discrete/grid.hpp"
#include "laguerre/discrete/matching.hpp"
#include "laguerre/discrete/network.hpp"
#include "laguerre/discrete/transform.hpp"
#include "laguerre/entropic.hpp"
#include "laguerre/errors.hpp"
#include "laguerre/executor.hpp"
#include "laguerre/faces.hpp"
#include "laguerre/geometry.hpp"
#include "laguerre/laplacian.hpp"
#include "laguerre/moves.hpp"
#include "laguerre/newton.hpp"
#include "laguerre/rational.hpp"
#include "laguerre/rows.hpp"
#include "laguerre/shapes.hpp"
#include "laguerre/sites.hpp"
#include "laguerre/source.hpp"
#include "laguerre/sphere.hpp"
#include "laguerre/tessellation.hpp"

using namespace laguerre;

namespace {

using Doubles = std::vector<double>;

template <class... Values>
void use(const Values&... /*values*/) {}

// Structured bindings fix the number and order of a result's members, and `use` their names.
template <int D>
void use_geometry() {
  Point<D> x = filled<double, D>(1);
  x += Vec<double, D>{};
  x -= x - 2.0 * (x + x);
  use(dot(x, x), cross(x, x), norm(x), area_of(std::array<Point<D>, D>{}));
  Bounds<D> box = bounds_of(std::vector{x});
  box.add(x);
  box.add(box);
  const auto& [lower, upper] = box;
  use(lower, upper, box.lower, box.upper, box.centre(), box.sides(), box.longest_axis());
  use(box.longest_side(), box.widened(1), box.meets(box), box.contains(box));
  const Domain<D> domain{.bounds = box, .periodic = {}};
  use(domain.bounds, domain.periodic, domain.wraps(), domain.unrolled(1));
  use(Cost::kQuadratic, Cost::kBilinear, Cost::kReflector);
}

template <int D>
void use_sources(const Domain<D>& domain, const Executor& executor) {
  std::vector<Point<D>> vertices(D + 1, Point<D>{});
  std::vector<Face<D>> faces(D + 1);
  std::vector<std::array<Index, D + 1>> simplices(1);
  for (int k = 0; k <= D; ++k) {
    vertices[k][k % D] = k < D ? 1 : 0;
    simplices[0][k] = k;
    for (int m = 0; m < D; ++m) {
      faces[k][m] = (k + m) % (D + 1);
    }
  }
  faces = orient_boundary<D>(vertices, faces, executor);
  use(make_solid<D>(vertices, faces), make_solid<D>(vertices, faces, executor));
  use(make_mesh<D, D + 1>(vertices, simplices, {}));
  use(make_mesh<D, D + 1>(vertices, simplices, {}, executor));
  if constexpr (D == 3) {
    use(make_mesh<3, 3>(vertices, faces, {}));
  }
  const DensityFunction<D> one = [](auto /*points*/, auto values) { std::ranges::fill(values, 1); };
  const SourcePointer<D> image = make_image<D>(domain, filled<Index, D>(1), Doubles{1});
  const Factor<D> factor = make_product<D>(image, one, 2, 3)->factor();
  use(Factor<D>{factor.function, factor.order, factor.divisions});
  const auto& [function, order, divisions] = factor;
  auto [bounds, periodic] = domain;
  bounds.add(Point<D>{});
  use(function, order, divisions, bounds, periodic);
  const Cutters<double, D> cutters = image->cutters();
  use(cutters, image->exact_cutters(), image->domain());
}

// A source of the user's own needs only the one function that was pure in the release.
template <int D>
struct OwnSource : Source<D> {
  explicit OwnSource(const SourcePointer<D>& inner) : Source<D>(inner->domain()), inner(inner) {}
  [[nodiscard]] Cutters<double, D> cutters() const override { return inner->cutters(); }

  SourcePointer<D> inner;
};

template <int D>
void use_diagram(const Sites<D>& sites, Diagram<D> diagram, const Executor& executor) {
  use(hilbert_order<D>(sites.points, executor), sites.size(), sites.turns(0), sites.unwrapping(0));
  use(sites.first_at_position(), sites.domain, sites.cost, sites.rows, sites.all_turns);
  const Rows<Neighbour>& neighbours = diagram.neighbours();
  const Neighbour first = neighbours[0][0];
  const auto& [site, shift] = first;
  use(site, shift, first.site, first.shift, first.shifted(), first.mirror(0) < first);
  const std::span<const Corner<D>> corners = diagram.corners(0);
  use(corners, kMostCornerNeighbours, diagram.mirror_entry(0, first), diagram.sites());
  use(diagram.size(), diagram.bilinear(), diagram.point(0), diagram.weight(0));
  use(diagram.without(std::vector<Index>{0}, executor));
  use(diagram.covering(sites.domain.bounds, executor), diagram.with_weights(Doubles(2), executor));
  diagram.shrink();
}

template <int D>
void use_results(const Source<D>& source, const Diagram<D>& diagram, const Executor& executor) {
  const Cells<D> cells = integrate_cells(source, diagram, executor);
  const auto& [masses, volumes, centroids, costs] = cells;
  use(volumes, centroids, costs, cells.masses, cells.volumes, cells.centroids, cells.costs);
  CHECK(masses.at(0) == doctest::Approx(0.5));
  const ExactCells exact = integrate_exactly(source, diagram, executor);
  CHECK(exact.masses == std::vector<Rational>{{1, 2}, {1, 2}});
  CHECK(exact.volumes == exact.masses);
  const Facets<D> facets = integrate_facets(source, diagram, executor);
  const auto& [pairs, shifts, areas, facet_masses, conductances, centres] = facets;
  use(pairs, shifts, areas, facet_masses, centres, facets.pairs, facets.shifts, facets.areas);
  use(facets.masses, facets.conductances, facets.centres);
  CHECK(conductances.at(0) == doctest::Approx(1));
  use(locate<D>(diagram, diagram.sites().points, executor));
  const Shapes<D> shapes = build_shapes(source, diagram, std::vector<Index>{0}, false, executor);
  use(shapes.points, shapes.point_starts, shapes.face_starts, shapes.corner_starts, shapes.corners);
  use(shapes.neighbours, shapes.sites, shapes.volumes);
  source.integrate(diagram, true, executor, typename Source<D>::Visit([](Index, const auto&) {}));
}

template <int D>
void use_solvers(const SourcePointer<D>& source, const Diagram<D>& diagram,
                 const Executor& executor) {
  const Measures measures = measure(OwnSource<D>(source), diagram, executor);
  const auto& [masses, conductances] = measures;
  use(measures.masses, measures.conductances);
  Laplacian laplacian = mass_derivative(diagram, conductances, executor);
  use(mass_derivative(diagram, conductances, executor, &laplacian));
  use(smooth_minimum(diagram, diagram.sites(), 2, executor));
  const Doubles b{1, -1};
  const Laplacian::Solution solution = laplacian.solve(b, masses, 1e-9, 1, 10, executor);
  use(solution.x, solution.iterations, solution.residual, laplacian.cycle(b, executor));
  use(laplacian.unit(), laplacian.diagonal(), laplacian.components());
  laplacian.shrink();

  const Smoothing smoothing{.eta = 0.1, .accuracy = 1e-3, .overlaps = true};
  const SmoothedCells smoothed =
      smooth_cells(*source, diagram, Doubles(2), masses, smoothing, executor);
  const Overlap overlap = smoothed.overlaps.entries.at(0);
  use(smoothed.masses, overlap.site, overlap.mass);

  Moves<D> moves(source, diagram, Doubles(2), 1, executor);
  moves.set_weights(Doubles(2), executor);
  use(moves.advance(1, Doubles(2), masses, 10, executor), moves.weights(), moves.masses());
  use(moves.moves(), moves.evaluations());

  const std::vector<Index> places{0, -1};
  const Outline<D> sides = outline(diagram, std::vector<Index>{0}, places, executor);
  const Rim rim = sides.rims.at(0);
  use(sides.corners, rim.site, rim.across, rim.shift, rim.next, make_restricted<D>(source, places));
  BlockLaplacian block(diagram, conductances, places, nullptr, executor);
  const Couplings links = block.contracted();
  use(links.from, links.to, links.strengths, block.crossings(), block.groups(), block.diagonal());
  use(block.multiply(Doubles{1}, executor), block.smooth(Doubles{1}, executor));
  block.shrink();
}

template <int D>
void use_all() {
  const Executor executor(1, [] {});
  const Domain<D> domain{{filled<double, D>(0), filled<double, D>(1)}, {}};
  std::vector points(2, filled<double, D>(0.25));
  points[1][0] = 0.75;
  const auto sites = std::make_shared<Sites<D>>(points, domain, Cost::kQuadratic, executor);
  const Diagram<D> diagram(sites, Doubles(2), executor);
  use_geometry<D>();
  use_sources(domain, executor);
  use_diagram(*sites, {sites, Doubles(2), executor, true}, executor);
  use_results(*make_box(domain), diagram, executor);
  use_solvers<D>(make_box(domain), diagram, executor);
}

}  // namespace

TEST_CASE("a program with the released names for cells compiles and halves a box") {
  use_all<2>();
  use_all<3>();
  const Executor executor;
  const Cap cap{.axis = {{0, 0, 1}}, .half_angle = 1};
  const std::vector<Point<3>> points{{{0, 0, -1}}, {{1, 0, 0}}, {{0, 1, 0}}};
  const auto sites =
      std::make_shared<Sites<3>>(points, make_sphere(cap)->domain(), Cost::kReflector, executor);
  use(reflector_gradient(cap, {sites, Doubles(3), executor}, executor));
  using Places = std::vector<std::int64_t>;
  const ConvexParts parts = convex_parts(points, Places{0, 3}, Places{0, 1, 2}, executor);
  use(parts.part_starts, parts.corner_starts, parts.corners, parts.tangled);
}

TEST_CASE("a program with the released names for arrays and threads compiles and joins lists") {
  static_assert(std::is_base_of_v<std::invalid_argument, InputError>);
  static_assert(std::is_same_v<Buffer<int>::allocator_type, BufferAllocator<int>>);
  free_block(allocate_block(8), 8);
  trim_heap();
  const Executor executor;
  executor.for_chunks(1, 1, Executor::Chunk([](auto, auto) {}));
  executor.poll();
  use(executor.sum(1, 1, Executor::PartialSum([](auto, auto) { return 0.0; })), executor.threads());
  const Rows<Laplacian::Link> links = build_rows<Laplacian::Link>(2, 1, executor, [] {
    return [](std::size_t node, auto& entries) {
      entries.push_back({.node = 1 - static_cast<Index>(node), .strength = 1});
    };
  });
  use(Laplacian(links, 1, executor), Laplacian(links, 1, executor, nullptr), links.size());
  CHECK(joined(std::vector{links, links}, executor).starts ==
        std::vector<std::int64_t>{0, 1, 2, 3, 4});
}

TEST_CASE("a program with the released names for discrete problems compiles and assigns") {
  const Executor executor;
  const Doubles values{1, 0, 0, 1};
  const Doubles prices(2);
  const discrete::MatrixCost matrix(values, 2);
  const discrete::PointCost points(prices, prices, Doubles{discrete::kInfinity}, 2);
  const discrete::Cost& cost = matrix;
  use(cost.rows(), cost.columns(), cost.entries(0, 0, 2, nullptr), crowded_rows(cost, executor));
  use(points.dim(), points.power(), points.period(0), points.x(0), points.y(0));
  use(points.of_square(1), discrete::spatial_order(prices, 1, executor));

  discrete::Auction auction(cost, std::vector<std::int64_t>{1, 1}, executor);
  auction.restart(prices, executor);
  use(auction.run(0.1, 1, 100, executor), auction.prices(), auction.slacks(), auction.excesses());
  use(auction.bids());
  CHECK(auction.assignment() == std::vector<std::int64_t>{1, 0});

  const discrete::Smoothing smoothing{.eta = 1, .neglect = 1e-9};
  const std::vector<std::size_t> shape{2};
  use(smoothing.reach(2), discrete::transform(cost, prices, smoothing, executor));
  use(mean_costs(cost, prices, smoothing, executor));
  use(grid_transform(shape, prices, smoothing, executor));
  use(grid_mean_costs(shape, prices, smoothing, executor));
  const std::optional<discrete::Shares> all = shares(cost, prices, smoothing, 0.1, 4, executor);
  const discrete::Sample sample =
      sample_shares(cost, prices, smoothing, discrete::Odds{.heavy = 1, .light = 1}, executor);
  use(all->starts, all->columns, all->values, sample.shares, sample.odds);
  const discrete::Network network(std::vector{0}, std::vector{1}, Doubles{1}, Doubles{1, 1},
                                  executor);
  use(network.solve(prices, 1e-9, 10, executor));
}
