// Prints the seconds that Voro++ takes for the volumes of the Voronoi cells in the unit cube, and
// their sum.
// usage: voro PERIODIC < points as raw doubles
#include <array>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <vector>

#if __has_include(<voro++/voro++.hh>)
#include <voro++/voro++.hh>

int main(int count, char** arguments) {
  const bool periodic = count > 1 && arguments[1][0] == '1';
  std::vector<std::array<double, 3>> points;
  for (std::array<double, 3> x{}; std::fread(x.data(), sizeof(double), 3, stdin) == 3;) {
    points.push_back(x);
  }
  const auto start = std::chrono::steady_clock::now();
  // Voro++ names the number of particles to a block at which it is quickest.
  const int blocks = 1 + static_cast<int>(std::cbrt(points.size() / voro::optimal_particles));
  voro::container box(0, 1, 0, 1, 0, 1, blocks, blocks, blocks, periodic, periodic, periodic, 8);
  for (int id = 0; const auto& [x, y, z] : points) {
    box.put(id++, x, y, z);
  }
  const double volume = box.sum_cell_volumes();
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
  std::printf("%g %.17g\n", seconds.count(), volume);
}
#else
int main() {
  std::fputs("Voro++ is not installed. On Debian it is in the package voro++-dev.\n", stderr);
  return 1;
}
#endif
