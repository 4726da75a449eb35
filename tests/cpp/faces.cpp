#include "laguerre/faces.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <numeric>

using laguerre::ConvexParts;
using laguerre::Point;

namespace {

ConvexParts parts_of(const std::vector<Point<3>>& points) {
  std::vector<std::int64_t> corners(points.size());
  std::iota(corners.begin(), corners.end(), 0);
  const std::vector<std::int64_t> starts{0, std::ssize(points)};
  return laguerre::convex_parts(points, starts, corners, laguerre::Executor(1));
}

// The area of the parts seen from above, each of which must turn left at every corner.
double convex_area(const std::vector<Point<3>>& points) {
  const ConvexParts parts = parts_of(points);
  double area = 0;
  for (std::size_t part = 0; part + 1 < parts.corner_starts.size(); ++part) {
    const auto first = parts.corner_starts[part];
    const auto size = parts.corner_starts[part + 1] - first;
    const auto at = [&](std::int64_t k) { return points[parts.corners[first + (k % size)]]; };
    for (std::int64_t k = 0; k < size; ++k) {
      CHECK(cross(at(k + 1) - at(k), at(k + 2) - at(k + 1))[2] >= 0);
      area += cross(at(k), at(k + 1))[2] / 2;
    }
  }
  return area;
}

std::vector<Point<3>> slanted(const std::vector<std::array<double, 2>>& ring) {
  std::vector<Point<3>> points;
  points.reserve(ring.size());
  for (const auto& [x, y] : ring) {
    points.push_back({{x, y, x - (2 * y)}});
  }
  return points;
}

}  // namespace

TEST_CASE("a convex face stays whole") {
  const auto parts = parts_of(slanted({{0, 0}, {1, 0}, {2, 0}, {2, 1}, {0, 1}}));
  CHECK(parts.corners == std::vector<std::int64_t>{0, 1, 2, 3, 4});
}

TEST_CASE("convex parts tile a face from whichever corner it starts") {
  auto u_shape = slanted({{0, 0}, {3, 0}, {3, 3}, {2, 3}, {2, 1}, {1, 1}, {1, 3}, {0, 3}});
  auto repeated = slanted({{0, 0}, {2, 0}, {2, 1}, {1, 1}, {1, 1}, {1, 2}, {0, 2}});
  auto holed =
      slanted({{0, 0}, {3, 0}, {3, 3}, {0, 3}, {0, 0}, {1, 1}, {1, 2}, {2, 2}, {2, 1}, {1, 1}});
  for (auto [face, area] : {std::pair{u_shape, 7}, {repeated, 3}, {holed, 8}}) {
    for (std::size_t k = 0; k < face.size(); ++k) {
      std::ranges::rotate(face, face.begin() + 1);
      CHECK(parts_of(face).tangled.empty());
      CHECK(convex_area(face) == area);
    }
  }
}

TEST_CASE("a face that crosses itself is reported") {
  CHECK(parts_of(slanted({{0, 0}, {4, 0}, {0, 2}, {1, 2}})).tangled.size() == 1);
}
