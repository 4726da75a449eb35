// Images are integrated by the divergence theorem. With F the integral of the density along the
// last axis, a cell's mass is the flux of F through its faces, which are cut at pixel walls.
#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <span>
#include <utility>
#include <vector>

#include "cell/integrals.hpp"
#include "cell/loops.hpp"
#include "cell/slicer.hpp"

namespace laguerre {

// Calls `visit(share, x)` for a rule that is exact for cubics: Simpson's, or a like one in 3D.
template <int D, class Visit>
[[gnu::always_inline]] inline void for_cubic_rule(
    const std::array<Point<D>, std::size_t{D}>& corners, const Point<D>& middle,
    const Visit& visit) {
  visit(D == 2 ? 4.0 / 6 : 27.0 / 60, middle);
  for (int k = 0; k < D; ++k) {
    visit(D == 2 ? 1.0 / 6 : 3.0 / 60, corners[k]);
    if constexpr (D == 3) {
      visit(8.0 / 60, 0.5 * (corners[k] + corners[(k + 1) % D]));
    }
  }
}

/// Integrates an image over polytopes, in a time that grows with the pixels along their faces.
template <int D>
class ImageIntegrator {
 public:
  /// Both must outlive it.
  ImageIntegrator(const Grid<double, D>& grid, std::span<const double> values)
      : grid_(grid), values_(values) {}

  /// Adds a piece of the cell, convex or not.
  void add(const Polytope<double, D>& polytope, Cell<double, D>& cell,
           Integrals<double, D>& integrals) {
    if (polytope.empty()) {
      return;
    }
    apex_ = polytope.vertices[0];
    start(polytope.bounds());
    if constexpr (D == 2) {
      for (const Edge& edge : polytope.edges) {
        const Point<2> side = polytope.vertices[edge.to] - polytope.vertices[edge.from];
        slicer_.outline().resize(2);
        slicer_.outline()[0] = polytope.vertices[edge.from];
        slicer_.outline()[1] = polytope.vertices[edge.to];
        add_face({{side[1], -side[0]}}, polytope.labels[edge.right], cell, integrals);
      }
    } else {
      loops_.trace(polytope);
      for (const auto& loop : loops_.all()) {
        slicer_.outline().clear();
        for (const auto& corner : loops_.corners(loop)) {
          slicer_.outline().push_back(polytope.vertices[corner.vertex]);
        }
        // The loop around a hole runs the other way, so its own area points into the polytope.
        const Index label = polytope.labels[loop.face];
        add_face(label >= 0 ? cell.planes()[label].normal : loops_.area(polytope, loop), label,
                 cell, integrals);
      }
    }
    integrals.all() ? add_rows<true>(cell.pacer()) : add_rows<false>(cell.pacer());
    integrals.add_moments(apex_, sum_);
  }

 private:
  static constexpr int kLast = D - 1;
  using Pixel = std::array<Index, D>;
  using Powers = std::array<double, 3>;  // ∫ρ t^k dt along a row, with t from the apex

  // The part of a face within one pixel. The flux through it has a term from that pixel, and one
  // from those before it in its row, for which the part's shadow across the rows is kept.
  struct Patch {
    std::size_t row;
    Index pixel;  // along the row
    double area;
  };
  struct Row {
    Index first = std::numeric_limits<Index>::max();
    Index last = std::numeric_limits<Index>::min();
    std::ptrdiff_t sums = 0;  // where its running sums start, less `first`
  };

  // Calls `visit(row, pixel)` with a pixel of each row.
  template <class Visit>
  void for_rows(const Visit& visit) const {
    Pixel pixel = corner_;
    for (const Row& row : rows_) {
      visit(row, pixel);
      if (D == 2 || ++pixel[1] == corner_[1] + static_cast<Index>(width_)) {
        ++pixel[0];
        pixel[1] = corner_[1];
      }
    }
  }

  void start(const Bounds<D>& box) {
    std::size_t rows = 1;
    for (int k = 0; k < kLast; ++k) {
      const auto [first, last] = grid_.reach(k, box.lower[k], box.upper[k]);
      corner_[k] = first;
      width_ = last - first + 1;
      rows *= width_;
    }
    rows_.assign(rows, {});
    // The rows lie far apart in memory, and would otherwise be waited for one by one.
    const auto ends = grid_.reach(kLast, box.lower[kLast], box.upper[kLast]);
    for_rows([&](const Row& /*row*/, Pixel pixel) {
      for (const Index end : {ends.first, ends.second}) {
        pixel[kLast] = end;
        __builtin_prefetch(&values_[grid_.place(pixel)]);
      }
    });
    patches_.clear();
    shadows_.clear();
    sum_ = {};
  }

  // The face that the slicer holds.
  void add_face(const Point<D>& outward, Index label, const Cell<double, D>& cell,
                Integrals<double, D>& integrals) {
    const Point<D> normal = label >= 0 ? cell.planes()[label].normal : outward;
    face_ = {};
    if (integrals.all()) {
      slicer_.slice(grid_, outward, [&](auto part, const Pixel& pixel) {
        add_patch<true>(part, pixel, normal, integrals);
      });
    } else {
      slicer_.slice(grid_, outward, [&](auto part, const Pixel& pixel) {
        add_patch<false>(part, pixel, normal, integrals);
      });
    }
    if (label >= 0) {
      const double slope = norm(normal);
      integrals.add_facet(label, face_.area / slope, face_.mass / slope,
                          (1 / slope) * (face_.moment + face_.mass * apex_), slope);
    }
  }

  template <bool kAll>
  void add_patch(std::span<const Point<D>> part, const Pixel& pixel, const Point<D>& normal,
                 Integrals<double, D>& integrals) {
    const double value = values_[grid_.place(pixel)];
    const double from = begins(pixel[kLast]);
    Moments<double, D> shadow;
    double size = 0;
    double mass = 0;
    std::array<Point<D>, D> corners{part[0] - apex_};
    for (std::size_t at = 1; at + D - 2 < part.size(); ++at) {
      Point<D> middle = corners[0];
      for (int k = 1; k < D; ++k) {
        middle += corners[k] = part[at + k - 1] - apex_;
      }
      middle = (1.0 / D) * middle;
      const Point<D> area = area_of(corners);
      shadow.mass += area[kLast];
      size += dot(area, normal);
      mass += area[kLast] * (middle[kLast] - from);
      if constexpr (kAll) {
        integrals.volume += area[kLast] * middle[kLast];
        face_.moment += (value * dot(area, normal)) * middle;
        for_cubic_rule(corners, middle, [&](double share, Point<D> x) {
          const Powers powers = advanced<true>({}, value, from, std::exchange(x[kLast], 0));
          const double weight = share * area[kLast];
          shadow.first += weight * x;
          shadow.second += weight * dot(x, x);
          sum_.first += (weight * powers[0]) * x;
          sum_.first[kLast] += weight * powers[1];
          sum_.second += weight * (dot(x, x) * powers[0] + powers[2]);
        });
      }
    }
    sum_.mass += value * mass;
    face_.area += size;
    face_.mass += value * size;
    const std::size_t row =
        D == 2 ? pixel[0] - corner_[0] : (pixel[0] - corner_[0]) * width_ + (pixel[1] - corner_[1]);
    rows_[row].first = std::min(rows_[row].first, pixel[kLast]);
    rows_[row].last = std::max(rows_[row].last, pixel[kLast]);
    patches_.emplace_back() = {row, pixel[kLast], shadow.mass};
    if constexpr (kAll) {
      shadows_.push_back(shadow);
    }
  }

  [[nodiscard]] double begins(Index number) const {
    return grid_.wall(kLast, number) - apex_[kLast];
  }

  template <bool kAll>
  static Powers advanced(Powers sums, double density, double from, double to) {
    const double mass = density * (to - from);
    sums[0] += mass;
    if constexpr (kAll) {
      sums[1] += mass * (from + to) / 2;
      sums[2] += mass * (from * from + from * to + to * to) / 3;
    }
    return sums;
  }

  // Running sums start where the cell does in each row. Sums from the image's edge would cost less
  // on large cells, but would drown a cell in a faint region in the rounding of a bright one.
  template <bool kAll>
  void add_rows(Pacer& pacer) {
    std::ptrdiff_t count = 0;
    for (Row& row : rows_) {
      row.sums = count - row.first;
      count += std::max<std::ptrdiff_t>(std::ptrdiff_t{row.last} - row.first + 1, 0);
    }
    sums_.resize(count);
    for_rows([&](const Row& row, Pixel pixel) {
      Powers sums{};
      for (pixel[kLast] = row.first; pixel[kLast] <= row.last; ++pixel[kLast]) {
        sums_[row.sums + pixel[kLast]] = sums;
        sums = advanced<kAll>(sums, values_[grid_.place(pixel)], begins(pixel[kLast]),
                              begins(pixel[kLast] + 1));
      }
      pacer.step(row.last < row.first ? 1 : row.last - row.first);
    });
    for (std::size_t at = 0; at < patches_.size(); ++at) {
      const Patch& patch = patches_[at];
      const Powers& before = sums_[rows_[patch.row].sums + patch.pixel];
      sum_.mass += patch.area * before[0];
      if constexpr (kAll) {
        sum_.first += before[0] * shadows_[at].first;
        sum_.first[kLast] += patch.area * before[1];
        sum_.second += before[0] * shadows_[at].second + patch.area * before[2];
      }
    }
  }

  const Grid<double, D>& grid_;
  std::span<const double> values_;
  Loops<D> loops_;
  Slicer<D> slicer_;
  Point<D> apex_{};  // what the coordinates below are from
  Moments<double, D> sum_;
  FacetIntegrals<D> face_;  // times the length of the normal
  Buffer<Patch> patches_;
  std::vector<Moments<double, D>> shadows_;  // of each patch, unless only masses are wanted
  Pixel corner_{};                           // of the block of rows that the cell meets
  std::size_t width_ = 1;
  std::vector<Row> rows_;
  Buffer<Powers> sums_;
};

}  // namespace laguerre
