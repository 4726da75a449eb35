// CGAL's constrained Delaunay triangulation, on named points with exact predicates.
#include "mesh/polygons.hpp"

#include <CGAL/Constrained_Delaunay_triangulation_2.h>
#include <CGAL/Triangulation_face_base_with_info_2.h>
#include <CGAL/Triangulation_vertex_base_with_info_2.h>

#include <algorithm>
#include <bit>
#include <functional>
#include <optional>
#include <utility>

#include "diagram/predicates.hpp"
#include "laguerre/sites.hpp"
#include "pacer.hpp"
#include "source/simplices.hpp"

namespace laguerre::mesh {
namespace {

// The points of one region, numbered from 0, and the predicates on them.
struct Flat {
  std::vector<Point<2>> points;
  std::function<int(Index, Index, int)> compare;
  std::function<int(Index, Index, Index)> turn;
  std::function<bool(const std::array<Index, 3>&, Index)> in_circle;
};

// For points that are each out by up to `error`. It says no when in doubt, which keeps the
// triangulation valid and only makes its triangles less round.
bool surely_in_circle(std::array<Point<2>, 3> x, const Point<2>& query, double error) {
  double length = 0;
  for (Point<2>& corner : x) {
    corner -= query;
    length = std::max(length, norm1(corner) + 4 * error);
  }
  double power = 0;
  for (int k = 0; k < 3; ++k) {
    power += dot(x[k], x[k]) * cross(x[(k + 1) % 3], x[(k + 2) % 3]);
  }
  return power > 64 * (error + kEpsilon * length) * length * length * length + kUnderflow;
}

// What CGAL asks of a geometry when constraints do not cross.
struct Traits {
  struct Point_2 {
    const Flat* flat = nullptr;
    Index number = 0;
  };
  struct Segment_2 {};
  struct Triangle_2 {};
  using P = const Point_2&;

  template <int kAxis>
  struct Compare {
    auto operator()(P a, P b) const {
      return static_cast<CGAL::Comparison_result>(a.flat->compare(a.number, b.number, kAxis));
    }
  };
  struct Orientation_2 {
    auto operator()(P a, P b, P c) const {
      return static_cast<CGAL::Orientation>(a.flat->turn(a.number, b.number, c.number));
    }
  };
  struct Side_of_oriented_circle_2 {
    auto operator()(P a, P b, P c, P query) const {
      return a.flat->in_circle({a.number, b.number, c.number}, query.number)
                 ? CGAL::ON_POSITIVE_SIDE
                 : CGAL::ON_NEGATIVE_SIDE;
    }
  };
  struct Construct_point_2 {
    using result_type = P;
    P operator()(P point) const { return point; }  // NOLINT(*-return-const-ref-from-parameter)
  };
  using Compare_x_2 = Compare<0>;
  using Compare_y_2 = Compare<1>;
  // CGAL 6 asks for this too.
  struct Compare_xy_2 {
    auto operator()(P a, P b) const {
      const auto by_x = Compare_x_2{}(a, b);
      return by_x == CGAL::EQUAL ? Compare_y_2{}(a, b) : by_x;
    }
  };

  static Compare_x_2 compare_x_2_object() { return {}; }
  static Compare_y_2 compare_y_2_object() { return {}; }
  static Compare_xy_2 compare_xy_2_object() { return {}; }
  static Orientation_2 orientation_2_object() { return {}; }
  static Side_of_oriented_circle_2 side_of_oriented_circle_2_object() { return {}; }
  static Construct_point_2 construct_point_2_object() { return {}; }
};

struct FaceState {
  std::array<int, 3> steps{};  // how often the loops run along each side, with the face on the left
  std::optional<int> winding;
  bool taken = false;
};

using Delaunay = CGAL::Constrained_Delaunay_triangulation_2<
    Traits,
    CGAL::Triangulation_data_structure_2<
        CGAL::Triangulation_vertex_base_2<Traits>,
        CGAL::Triangulation_face_base_with_info_2<
            FaceState, Traits, CGAL::Constrained_triangulation_face_base_2<Traits>>>,
    CGAL::No_constraint_intersection_requiring_constructions_tag>;
using Triangle = Delaunay::Face_handle;

class Region {
 public:
  Region(const Flat& flat, const Executor& executor) : flat_(flat), pacer_(executor) {
    // Ever denser samples along a Hilbert curve: each point is near the last, and causes few flips.
    const std::vector<Index> order = hilbert_order<2>(flat.points, executor);
    vertices_.resize(order.size());
    Triangle hint;
    for (std::size_t stride = std::bit_ceil(order.size()); stride > 0; stride /= 2) {
      for (std::size_t at = stride - 1; at < order.size(); at += 2 * stride) {
        vertices_[order[at]] = delaunay_.insert({&flat, order[at]}, hint);
        hint = vertices_[order[at]]->face();
        pacer_.step();
      }
    }
  }

  // Finds the winding number of each triangle, and returns whether all are 0 or 1.
  bool enclose(std::span<const Segment> segments) {
    if (delaunay_.number_of_vertices() < vertices_.size()) {
      return false;
    }
    if (delaunay_.dimension() < 2) {
      return true;
    }
    try {
      for (const auto& [from, to] : segments) {
        if (from != to) {
          delaunay_.insert_constraint(vertices_[from], vertices_[to]);
        }
        pacer_.step();
      }
    } catch (const Delaunay::Intersection_of_constraints_exception&) {
      return false;
    }
    std::ranges::for_each(segments, [&](const Segment& each) { mark(each); });
    std::vector<Triangle> pending{delaunay_.infinite_face()};
    pending[0]->info().winding = 0;
    while (!pending.empty()) {
      const Triangle face = pending.back();
      pending.pop_back();
      for (int k = 0; k < 3; ++k) {
        if (auto& winding = face->neighbor(k)->info().winding; !winding) {
          winding = *face->info().winding - face->info().steps[k];
          pending.push_back(face->neighbor(k));
          if (*winding != 0 && *winding != 1) {
            return false;
          }
        }
      }
    }
    return true;
  }

  std::vector<Loop> polygons(Goal goal) {
    std::vector<Loop> all;
    links_.assign(vertices_.size(), {});
    for (const Triangle face : delaunay_.finite_face_handles()) {
      if (is_free(face)) {
        all.push_back(grow(face, goal));
      }
    }
    return all;
  }

 private:
  struct Link {
    Index before = -1;
    Index after = -1;
  };

  static bool is_free(Triangle face) { return face->info().winding == 1 && !face->info().taken; }
  static Index corner(Triangle face, int k) { return face->vertex(k % 3)->point().number; }

  // A segment is several edges if other points lie on it.
  void mark(const Segment& segment) {
    for (auto from = vertices_[segment[0]]; from != vertices_[segment[1]];) {
      Delaunay::Vertex_handle next;
      Triangle right;
      int side = 0;
      delaunay_.includes_edge(from, vertices_[segment[1]], next, right, side);
      --right->info().steps[side];
      ++right->neighbor(side)->info().steps[delaunay_.mirror_index(right, side)];
      from = next;
    }
  }

  // Adds triangles across the sides of a polygon, as long as it stays simple, or convex.
  Loop grow(Triangle seed, Goal goal) {
    std::vector<std::pair<Triangle, int>> sides;
    seed->info().taken = true;
    for (int k = 0; k < 3; ++k) {
      links_[corner(seed, k)] = {corner(seed, k + 2), corner(seed, k + 1)};
      sides.emplace_back(seed, k);
    }
    for (std::size_t at = 0; at < sides.size() && goal != Goal::kTriangles; ++at) {
      const auto [face, side] = sides[at];
      const Triangle next = face->neighbor(side);
      const int far = delaunay_.mirror_index(face, side);
      const Index a = corner(face, side + 1);
      const Index b = corner(face, side + 2);
      const Index c = corner(next, far);
      if (!is_free(next) || links_[c].after >= 0 ||
          (goal == Goal::kConvex &&
           (flat_.turn(links_[a].before, a, c) < 0 || flat_.turn(c, b, links_[b].after) < 0))) {
        continue;
      }
      next->info().taken = true;
      links_[a].after = links_[b].before = c;
      links_[c] = {a, b};
      sides.emplace_back(next, (far + 1) % 3);
      sides.emplace_back(next, (far + 2) % 3);
      pacer_.step();
    }
    Loop loop;
    for (Index at = corner(seed, 0); links_[at].after >= 0;) {
      loop.push_back(at);
      at = std::exchange(links_[at].after, -1);
    }
    return loop;
  }

  const Flat& flat_;
  Pacer pacer_;
  Delaunay delaunay_;
  std::vector<Delaunay::Vertex_handle> vertices_;
  std::vector<Link> links_;  // of the polygon that is growing
};

}  // namespace

std::optional<std::vector<Loop>> plane_polygons(std::vector<Point<2>> points,
                                                std::span<const Segment> segments, Goal goal,
                                                const Executor& executor) {
  Flat flat;
  flat.points = std::move(points);
  const auto& x = flat.points;
  flat.compare = [&](Index a, Index b, int k) {
    return static_cast<int>(x[a][k] > x[b][k]) - static_cast<int>(x[a][k] < x[b][k]);
  };
  flat.turn = [&](Index a, Index b, Index c) { return orientation<2>({x[a], x[b], x[c]}); };
  flat.in_circle = [&](const std::array<Index, 3>& at, Index query) {
    return power_side<2>({{{x[at[0]], 0}, {x[at[1]], 0}, {x[at[2]], 0}}}, {x[query], 0}) > 0;
  };
  Region region(flat, executor);
  return region.enclose(segments) ? std::optional(region.polygons(goal)) : std::nullopt;
}

template <int D>
std::vector<Loop> simple_polygons(const Geometry<D>& geometry,
                                  std::span<const NamedPoint<D>> points, std::vector<Loop> loops,
                                  const View& view, bool convex, const Executor& executor) {
  std::vector<Index> used;
  for (const Loop& loop : loops) {
    used.insert(used.end(), loop.begin(), loop.end());
  }
  std::ranges::sort(used);
  used.erase(std::unique(used.begin(), used.end()), used.end());
  if (used.size() < 3) {
    return {};
  }
  Flat flat;
  double error = 0;
  for (const Index point : used) {
    flat.points.push_back({{points[point].x[view[0]], points[point].x[view[1]]}});
    error = std::max(error, uncertainty(points[point]));
  }
  flat.compare = [&](Index a, Index b, int axis) {
    return geometry.compare(points[used[a]], points[used[b]], view[axis]);
  };
  flat.turn = [&](Index a, Index b, Index c) {
    return geometry.turn(points[used[a]], points[used[b]], points[used[c]], view);
  };
  flat.in_circle = [&](const std::array<Index, 3>& triangle, Index query) {
    return surely_in_circle(corners_of<2>(flat.points, triangle), flat.points[query], error);
  };
  const auto number = [&](Index point) {
    return static_cast<Index>(std::ranges::lower_bound(used, point) - used.begin());
  };
  std::vector<Segment> segments;
  for (const Loop& loop : loops) {
    for (std::size_t at = 0; at < loop.size(); ++at) {
      segments.push_back({number(loop[at]), number(loop[(at + 1) % loop.size()])});
    }
  }
  Region region(flat, executor);
  if (region.enclose(segments)) {
    loops = region.polygons(convex ? Goal::kConvex : Goal::kSimple);
    for (Loop& loop : loops) {
      std::ranges::for_each(loop, [&](Index& point) { point = used[point]; });
    }
  }
  return loops;
}

template std::vector<Loop> simple_polygons(const Geometry<2>&, std::span<const NamedPoint<2>>,
                                           std::vector<Loop>, const View&, bool, const Executor&);
template std::vector<Loop> simple_polygons(const Geometry<3>&, std::span<const NamedPoint<3>>,
                                           std::vector<Loop>, const View&, bool, const Executor&);

}  // namespace laguerre::mesh
