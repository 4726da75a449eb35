#include "laguerre/sphere.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <memory>
#include <numeric>
#include <random>
#include <vector>

#include "laguerre/errors.hpp"
#include "laguerre/shapes.hpp"
#include "laguerre/tessellation.hpp"

using namespace laguerre;
using std::numbers::pi;

namespace {

Diagram<3> diagram_of(const Source<3>& source, const std::vector<Point<3>>& points,
                      const std::vector<double>& weights, Cost cost) {
  const Executor executor(1);
  const auto sites = std::make_shared<Sites<3>>(points, source.domain(), cost, executor);
  std::vector<double> by_rank(weights.size());
  std::ranges::transform(sites->rows, by_rank.begin(), [&](Index row) { return weights[row]; });
  return {sites, by_rank, executor};
}

doctest::Approx near(double value) { return doctest::Approx(value).epsilon(1e-12); }

}  // namespace

TEST_CASE("three axes cut the sphere into three lunes") {
  const auto sphere = make_sphere({});
  const auto diagram =
      diagram_of(*sphere, {{{1, 0, 0}}, {{0, 1, 0}}, {{0, 0, 1}}}, {0, 0, 0}, Cost::kQuadratic);
  for (const double mass : integrate_cells(*sphere, diagram, Executor(1)).masses) {
    CHECK(mass == near(4 * pi / 3));
  }
  const Facets<3> facets = integrate_facets(*sphere, diagram, Executor(1));
  REQUIRE(facets.pairs.size() == 3);
  CHECK(facets.areas[0] == near(pi));
  CHECK(facets.conductances[0] == near(pi / (2 * std::numbers::sqrt2)));
}

TEST_CASE("the reflector gradient of a hemisphere at its rim is 2 pi along the axis") {
  const Cap cap{{{0, 0, 2}}, pi / 2};
  const auto diagram = diagram_of(*make_sphere(cap), {{{1, 0, 0}}}, {0}, Cost::kReflector);
  // With t from the direction, ∫ z / (1 - cos t) = 2 ∫ sin² t / (1 - cos t) dt = 2π.
  const Point<3> gradient = reflector_gradient(cap, diagram, Executor(1))[0];
  CHECK(norm(gradient - Point<3>{{0, 0, 2 * pi}}) < 1e-12);
}

TEST_CASE("cells with ties and tangencies fill a cap and so do their outlines") {
  std::mt19937 random(0);
  const auto half_step = [&] { return (static_cast<double>(random() % 5) - 2) / 2; };
  for (int round = 0; round < 60; ++round) {
    const double angle = pi * (round % 6 + 1) / 6;
    const auto cap = make_sphere({{{0, 0, 1}}, round % 6 == 5 ? pi : angle});
    std::vector<Point<3>> points(10);
    std::vector<double> weights(points.size());
    std::ranges::generate(points,
                          [&] { return Point<3>{{half_step(), half_step(), half_step()}}; });
    std::ranges::generate(weights, half_step);
    const auto diagram = diagram_of(*cap, points, weights, Cost::kQuadratic);
    const auto masses = integrate_cells(*cap, diagram, Executor(1)).masses;
    const auto pieces = build_shapes(*cap, diagram, diagram.sites().rows, false, Executor(1));
    const double area = 2 * pi * (1 - std::cos(angle));
    CHECK(std::reduce(masses.begin(), masses.end()) == near(area));
    CHECK(std::reduce(pieces.volumes.begin(), pieces.volumes.end()) == near(area));
  }
}

TEST_CASE("a cap needs an axis and an angle") {
  CHECK_THROWS_AS(make_sphere({{{0, 0, 0}}, 1}), InputError);
  CHECK_THROWS_AS(make_sphere({{{0, 0, 1}}, 0}), InputError);
  CHECK_THROWS_AS(make_sphere({{{0, 0, 1}}, 4}), InputError);
  CHECK_THROWS_AS(make_sphere({{{0, 0, 1}}, std::nan("")}), InputError);
}
