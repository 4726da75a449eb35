// Prints the seconds that CGAL alone takes to triangulate points: the yardstick of the benchmark.
// usage: bare_cgal DIM < points as raw doubles
#include <CGAL/Exact_predicates_inexact_constructions_kernel.h>
#include <CGAL/Regular_triangulation_2.h>
#include <CGAL/Regular_triangulation_3.h>

#include <array>
#include <chrono>
#include <cstdio>
#include <tuple>
#include <vector>

namespace {

using Kernel = CGAL::Exact_predicates_inexact_constructions_kernel;

template <class Regular, std::size_t D>
void time_triangulation() {
  std::vector<typename Regular::Weighted_point> points;
  for (std::array<double, D> x{}; std::fread(x.data(), sizeof(double), D, stdin) == D;) {
    points.emplace_back(std::make_from_tuple<typename Regular::Bare_point>(x), 0.0);
  }
  const auto start = std::chrono::steady_clock::now();
  const Regular regular(points.begin(), points.end());
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
  std::printf("%g\n", seconds.count());
}

}  // namespace

int main(int count, char** arguments) {
  if (count > 1 && arguments[1][0] == '3') {
    time_triangulation<CGAL::Regular_triangulation_3<Kernel>, 3>();
  } else {
    time_triangulation<CGAL::Regular_triangulation_2<Kernel>, 2>();
  }
}
