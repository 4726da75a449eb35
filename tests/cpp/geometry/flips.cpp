#include "diagram/flips.hpp"

#include <set>

#include "geometry/inputs.hpp"

using namespace laguerre;

namespace {

template <int D>
using WeightedPoints = std::vector<WeightedPoint<double, D>>;

// The points with their weights, and after them the corners of a large simplex around them.
template <int D>
WeightedPoints<D> enclosed(const std::vector<Point<D>>& points,
                           const std::vector<double>& weights) {
  WeightedPoints<D> nodes;
  nodes.reserve(points.size() + D + 1);
  for (std::size_t at = 0; at < points.size(); ++at) {
    nodes.push_back({points[at], weights[at]});
  }
  for (int k = 0; k <= D; ++k) {
    nodes.push_back({filled<double, D>(-10), 0});
    nodes.back().point[k % D] += k < D ? 70 : 0;
  }
  return nodes;
}

template <int D>
Buffer<Simplex<D>> by_insertion(const WeightedPoints<D>& nodes) {
  std::vector<Index> all(nodes.size());
  std::iota(all.begin(), all.end(), 0);
  Triangulation<double, D> triangulation;
  triangulation.insert(nodes, std::span(all).last(D + 1), Executor());
  triangulation.insert(nodes, std::span(all).first(all.size() - D - 1), Executor());
  return triangulation.simplices(Executor());
}

template <int D>
std::set<std::array<Index, D + 1>> vertex_sets(const Buffer<Simplex<D>>& simplices) {
  std::set<std::array<Index, D + 1>> sets;
  for (Simplex<D> simplex : simplices) {
    if (!simplex.free()) {
      std::ranges::sort(simplex.vertices);
      sets.insert(simplex.vertices);
    }
  }
  return sets;
}

template <int D>
Repair repaired(const WeightedPoints<D>& before, const WeightedPoints<D>& after,
                Repaired<D>& result) {
  const auto sites = static_cast<Index>(before.size()) - D - 1;
  return repair<D>(by_insertion<D>(before), after, sites, result, Executor());
}

template <int D>
void require_regular(const WeightedPoints<D>& before, const WeightedPoints<D>& after,
                     const Repaired<D>& result) {
  const auto old = vertex_sets<D>(by_insertion<D>(before));
  const auto found = vertex_sets<D>(result.simplices);
  REQUIRE(found == vertex_sets<D>(by_insertion<D>(after)));
  for (const auto& vertices : found) {
    const auto touched = [&](Index vertex) { return result.touched[vertex] != 0; };
    REQUIRE((old.contains(vertices) || std::ranges::all_of(vertices, touched)));
  }
  for (Index at = 0; at < std::ssize(result.simplices); ++at) {
    for (int k = 0; k <= D && !result.simplices[at].free(); ++k) {
      const Index other = result.simplices[at].across[k];
      REQUIRE((other == kNone || std::ranges::count(result.simplices[other].across, at) == 1));
    }
  }
}

}  // namespace

TEST_IN_2D_AND_3D("flips reach the triangulation that CGAL builds by insertion") {
  constexpr int D = Dim::value;
  constexpr int kCount = 60;
  int repairs = 0;
  for (int seed = 0; seed < 10; ++seed) {
    const auto points = random_points<D>(kCount, seed);
    const auto before = enclosed<D>(points, std::vector<double>(kCount));
    const auto after = enclosed<D>(points, random_values(kCount, D == 2 ? 1e-3 : 4e-3, seed));
    Repaired<D> result;
    if (repaired<D>(before, after, result) != Repair::kRepaired) {
      continue;
    }
    ++repairs;
    require_regular<D>(before, after, result);
  }
  CHECK(repairs >= 5);
}

TEST_IN_2D_AND_3D("a triangulation is repaired when moves turn some of its simplices over") {
  constexpr int D = Dim::value;
  constexpr int kCount = 400;
  const double spacing = std::pow(kCount, -1.0 / D);
  for (int seed = 0; seed < 12; ++seed) {
    const auto before = enclosed<D>(random_points<D>(kCount, seed), std::vector<double>(kCount));
    auto after = before;
    const auto moves = random_points<D>(kCount, 100 + seed);
    for (int at = 0; at < kCount; at += 25) {
      after[at].point += 0.5 * (1 + seed % 3) * spacing * moves[at];
    }
    const auto overturned = [&](const Simplex<D>& simplex) {
      return Orthosphere<D>(corners_of<D>(simplex, after)).orientation() < 0;
    };
    REQUIRE(std::ranges::any_of(by_insertion<D>(before), overturned));
    Repaired<D> result;
    REQUIRE(repaired<D>(before, after, result) == Repair::kRepaired);
    require_regular<D>(before, after, result);
  }
}

TEST_IN_2D_AND_3D("however far all nodes move, a repair is right or is given up") {
  constexpr int D = Dim::value;
  int repairs = 0;
  for (int seed = 0; seed < 300; ++seed) {
    const int count = 20 + seed % 100;
    const auto before = enclosed<D>(random_points<D>(count, seed), std::vector<double>(count));
    auto after = before;
    const auto moves = random_points<D>(count, 1000 + seed);
    for (int at = 0; at < count; at += 1 + seed % 5) {
      after[at].point += 0.05 * (1 + seed % 7) * (moves[at] - filled<double, D>(0.5));
    }
    Repaired<D> result;
    const Repair outcome = repaired<D>(before, after, result);
    REQUIRE(outcome != Repair::kHidden);  // Equal weights hide no site.
    if (outcome == Repair::kRepaired) {
      require_regular<D>(before, after, result);
      ++repairs;
    }
  }
  CHECK(repairs > 100);
}

TEST_IN_2D_AND_3D("the quick filter of the power test is never wrong, at any scale") {
  constexpr int D = Dim::value;
  int decided = 0;
  for (const double scale : {1e-140, 1e-60, 1e-20, 1.0, 1e20, 1e60}) {
    for (int seed = 0; seed < 200; ++seed) {
      // Points of one sphere, which rounding and a little weight move off it.
      const auto points = random_points<D>(D + 2, seed);
      const auto weights = random_values(D + 2, std::pow(10.0, -seed % 20), seed);
      std::array<WeightedPoint<double, D>, D + 1> simplex;
      const auto node = [&](int k) {
        const Point<D> away = points[k] - filled<double, D>(0.5);
        return WeightedPoint<double, D>{(scale / norm(away)) * away, scale * scale * weights[k]};
      };
      for (int k = 0; k <= D; ++k) {
        simplex[k] = node(k);
      }
      if (const int side = Orthosphere<D>(simplex).side(node(D + 1)); side != 0) {
        ++decided;
        REQUIRE(side == predicates::exact_power_side<D>(simplex, node(D + 1)));
      }
    }
  }
  CHECK(decided > 200);
}

TEST_IN_2D_AND_3D("a constant added to all weights needs no flip") {
  constexpr int D = Dim::value;
  const auto before = enclosed<D>(random_points<D>(30, 1), std::vector<double>(30));
  auto after = before;
  std::ranges::for_each(after, [](auto& node) { node.weight += 1; });
  Repaired<D> result;
  CHECK(repaired<D>(before, after, result) == Repair::kUnchanged);
}

TEST_CASE("flips prove a site hidden exactly when its weight is too low") {
  // The circle through the first three has centre (1, 1) and squared radius 2, so the fourth site,
  // at a squared distance of 1/2 from that centre, has a cell while its weight is above -3/2.
  const std::vector<Point<2>> points{{{0, 0}}, {{2, 0}}, {{0, 2}}, {{0.5, 0.5}}};
  const auto before = enclosed<2>(points, {0, 0, 0, 0});
  Repaired<2> result;
  CHECK(repaired<2>(before, enclosed<2>(points, {0, 0, 0, -1.499}), result) != Repair::kHidden);
  CHECK(repaired<2>(before, enclosed<2>(points, {0, 0, 0, -1.501}), result) == Repair::kHidden);
}
