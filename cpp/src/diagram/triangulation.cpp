// The only file that includes CGAL.
#include "diagram/triangulation.hpp"

#include <CGAL/Exact_predicates_inexact_constructions_kernel.h>
#include <CGAL/Regular_triangulation_2.h>
#include <CGAL/Regular_triangulation_3.h>
#include <CGAL/Simple_cartesian.h>
#include <CGAL/Triangulation_cell_base_with_info_3.h>
#include <CGAL/Triangulation_face_base_with_info_2.h>
#include <CGAL/Triangulation_vertex_base_with_info_2.h>
#include <CGAL/Triangulation_vertex_base_with_info_3.h>
#include <CGAL/gmpxx.h>

#include <algorithm>
#include <bit>
#include <cstdint>
#include <numeric>
#include <tuple>
#include <type_traits>

#include "headroom.hpp"

namespace laguerre {
namespace {

using Epick = CGAL::Exact_predicates_inexact_constructions_kernel;

template <int D>
WeightedPoint<double, D> plain(const auto& node) {
  if constexpr (D == 2) {
    return {{{node.x(), node.y()}}, node.weight()};
  } else {
    return {{{node.x(), node.y(), node.z()}}, node.weight()};
  }
}

// CGAL's power tests, behind a filter that is quicker than its own.
struct FilteredKernel : Epick {
  struct Power_side_of_oriented_power_circle_2 : Epick::Power_side_of_oriented_power_circle_2 {
    using Base = Epick::Power_side_of_oriented_power_circle_2;
    using Base::operator();
    using Weighted = Epick::Weighted_point_2;

    CGAL::Oriented_side operator()(const Weighted& p, const Weighted& q, const Weighted& r,
                                   const Weighted& query) const {
      const int side =
          Orthosphere<2>({plain<2>(p), plain<2>(q), plain<2>(r)}).side(plain<2>(query));
      return static_cast<CGAL::Oriented_side>(
          side != 0 ? side
                    : power_side<2>({plain<2>(p), plain<2>(q), plain<2>(r)}, plain<2>(query)));
    }
  };
  static Power_side_of_oriented_power_circle_2 power_side_of_oriented_power_circle_2_object() {
    return {};
  }

  struct Power_side_of_oriented_power_sphere_3 : Epick::Power_side_of_oriented_power_sphere_3 {
    using Base = Epick::Power_side_of_oriented_power_sphere_3;
    using Base::operator();
    using Weighted = Epick::Weighted_point_3;

    // NOLINTNEXTLINE(bugprone-derived-method-shadowing-base-method): that is the purpose
    CGAL::Oriented_side operator()(const Weighted& p, const Weighted& q, const Weighted& r,
                                   const Weighted& s, const Weighted& query) const {
      const int side = Orthosphere<3>({plain<3>(p), plain<3>(q), plain<3>(r), plain<3>(s)})
                           .side(plain<3>(query));
      return side != 0 ? static_cast<CGAL::Oriented_side>(side) : close(p, q, r, s, query);
    }

    [[nodiscard, gnu::noinline]] CGAL::Oriented_side close(const auto&... points) const {
      return Base::operator()(points...);
    }
  };
  static Power_side_of_oriented_power_sphere_3 power_side_of_oriented_power_sphere_3_object() {
    return {};
  }
};

}  // namespace
}  // namespace laguerre

// As for CGAL's own kernel, a point is located in plain doubles first, and exactly from there.
template <>
struct CGAL::Triangulation_structural_filtering_traits<laguerre::FilteredKernel> {
  using Use_structural_filtering_tag = Tag_true;
};

namespace laguerre {
namespace {

// The most facets of a hole that CGAL counts as small.
constexpr std::size_t kSmallHole = 128;

// A vertex with a number that is its own while one hole is filled.
template <class Base>
struct NumberedVertex : Base {
  using Base::Base;
  template <class Structure>
  struct Rebind_TDS {
    using Other = NumberedVertex<typename Base::template Rebind_TDS<Structure>::Other>;
  };

  std::uint16_t number = 0;
};

// CGAL's data structure with a quicker way to join a new vertex to the facets of its hole. It
// reuses the cells of the hole, and pairs the new ones in a table with no hashing and no branches.
template <class Vertex, class Cell>
class Tetrahedra : public CGAL::Triangulation_data_structure_3<NumberedVertex<Vertex>, Cell> {
  using Base = CGAL::Triangulation_data_structure_3<NumberedVertex<Vertex>, Cell>;

 public:
  using typename Base::Cell_handle;
  using typename Base::Vertex_handle;

  template <class Cells, class Facets>
  Vertex_handle _insert_in_small_hole(const Cells& hole, const Facets& facets) {
    static_assert(Base::maximal_nb_of_facets_of_small_hole <= kSmallHole);
    const Vertex_handle apex = this->create_vertex();
    const std::size_t count = facets.size();
    for (std::size_t at = 0; at < count; ++at) {
      const auto [inside, opposite] = facets[at];
      Side& side = sides_[at];
      side.outside = inside->neighbor(opposite);
      side.back = 0;
      for (int k = 0; k < 3; ++k) {
        side.back += side.outside->neighbor(k + 1) == inside ? k + 1 : 0;
        side.corners[k] = inside->vertex(Base::vertex_triple_index(opposite, k));
        side.corners[k]->number = static_cast<std::uint16_t>(3 * at + k);
      }
    }
    for (std::size_t at = 0; at < count; ++at) {
      Side& side = sides_[at];
      side.cell = at < hole.size() ? hole[at] : this->create_cell();
      for (int k = 0; k < 3; ++k) {
        side_along(side.corners[k], side.corners[(k + 1) % 3]) = static_cast<std::uint8_t>(at);
      }
    }
    for (const Side& side : std::span(sides_).first(count)) {
      const auto [u, v, w] = side.corners;
      side.cell->set_vertices(u, v, w, apex);
      side.cell->set_neighbors(sides_[side_along(w, v)].cell, sides_[side_along(u, w)].cell,
                               sides_[side_along(v, u)].cell, side.outside);
      side.cell->tds_data().clear();
      side.outside->tds_data().clear();
      side.outside->set_neighbor(side.back, side.cell);
      for (const Vertex_handle corner : side.corners) {
        corner->set_cell(side.cell);
      }
    }
    apex->set_cell(sides_[0].cell);
    for (std::size_t at = count; at < hole.size(); ++at) {
      this->delete_cell(hole[at]);
    }
    return apex;
  }

 private:
  // A facet of the hole, and the new cell on it.
  struct Side {
    std::array<Vertex_handle, 3> corners;
    Cell_handle outside;
    Cell_handle cell;
    int back = 0;  // the facet's index in `outside`
  };
  static constexpr std::size_t kNumbers = 3 * kSmallHole;

  std::uint8_t& side_along(Vertex_handle from, Vertex_handle to) {
    return table_[from->number * kNumbers + to->number];
  }

  std::array<Side, kSmallHole> sides_;
  Buffer<std::uint8_t> table_ = Buffer<std::uint8_t>(kNumbers * kNumbers);
};

template <class T, int D>
struct Cgal;

template <class T>
struct Cgal<T, 2> {
  using Kernel = std::conditional_t<kIsExact<T>, CGAL::Simple_cartesian<T>, FilteredKernel>;
  using Vertex = CGAL::Triangulation_vertex_base_with_info_2<
      Index, Kernel, CGAL::Regular_triangulation_vertex_base_2<Kernel>>;
  using Face =
      CGAL::Triangulation_face_base_with_info_2<Index, Kernel,
                                                CGAL::Regular_triangulation_face_base_2<Kernel>>;
  using Regular =
      CGAL::Regular_triangulation_2<Kernel, CGAL::Triangulation_data_structure_2<Vertex, Face>>;
  using Handle = typename Regular::Face_handle;

  static typename Kernel::Point_2 point(const Vec<T, 2>& p) { return {p[0], p[1]}; }
  // A hidden vertex stays listed in the face that holds it.
  static Handle simplex_at(typename Regular::Vertex_handle vertex) { return vertex->face(); }
  static auto handles(const Regular& regular) { return regular.all_face_handles(); }
  static std::size_t count(const Regular& regular) { return regular.tds().faces().size(); }
};

template <class T>
struct Cgal<T, 3> {
  using Kernel = std::conditional_t<kIsExact<T>, CGAL::Simple_cartesian<T>, FilteredKernel>;
  using Vertex = CGAL::Triangulation_vertex_base_with_info_3<
      Index, Kernel, CGAL::Regular_triangulation_vertex_base_3<Kernel>>;
  // Without hidden points the list that would hold them is still a member, so it is a small one.
  struct NoPoints {
    using iterator = typename Kernel::Weighted_point_3*;
    using const_iterator = const typename Kernel::Weighted_point_3*;
    static iterator end() { return nullptr; }
  };
  using Cell = CGAL::Triangulation_cell_base_with_info_3<
      Index, Kernel,
      CGAL::Regular_triangulation_cell_base_3<Kernel, CGAL::Triangulation_cell_base_3<Kernel>,
                                              CGAL::Discard_hidden_points, NoPoints>>;
  using Regular = CGAL::Regular_triangulation_3<Kernel, Tetrahedra<Vertex, Cell>>;
  using Handle = typename Regular::Cell_handle;

  static typename Kernel::Point_3 point(const Vec<T, 3>& p) { return {p[0], p[1], p[2]}; }
  static Handle simplex_at(typename Regular::Vertex_handle vertex) { return vertex->cell(); }
  static auto handles(const Regular& regular) { return regular.all_cell_handles(); }
  static std::size_t count(const Regular& regular) { return regular.tds().cells().size(); }
};

template <class T, int D>
typename Cgal<T, D>::Regular::Weighted_point weighted(const WeightedPoint<T, D>& node) {
  return {Cgal<T, D>::point(node.point), node.weight};
}

// Nodes are inserted in random rounds, each 8 times the one before, which bounds the expected work
// on any input. This is the round of a node, counted from the last.
int round_of(Index node) {
  std::uint64_t bits = (static_cast<std::uint64_t>(node) + 1) * 0x9E3779B97F4A7C15U;
  bits = (bits ^ (bits >> 31U)) * 0xBF58476D1CE4E5B9U;
  return std::countl_zero(bits) / 3;
}

}  // namespace

template <int D>
int predicates::exact_orientation(const std::array<Point<D>, D + 1>& simplex) {
  return std::apply(
      [](const auto&... p) { return CGAL::orientation(Cgal<double, D>::point(p)...); }, simplex);
}

template <int D>
int predicates::exact_power_side(const std::array<WeightedPoint<double, D>, D + 1>& simplex,
                                 const WeightedPoint<double, D>& query) {
  const std::conditional_t<D == 2, Epick::Power_side_of_oriented_power_circle_2,
                           Epick::Power_side_of_oriented_power_sphere_3>
      side{};
  return std::apply([&](const auto&... p) { return side(weighted(p)..., weighted(query)); },
                    simplex);
}

template <class T, int D>
struct Triangulation<T, D>::State {
  typename Cgal<T, D>::Regular regular;
  typename Cgal<T, D>::Handle hint;
  std::size_t nodes = 0;
};

template <class T, int D>
Triangulation<T, D>::Triangulation() : state_(std::make_shared<State>()) {}

template <class T, int D>
void Triangulation<T, D>::insert(std::span<const WeightedPoint<T, D>> nodes,
                                 std::span<const Index> which, const Executor& executor) {
  constexpr int kPollEvery = kIsExact<T> ? 1 : 256;
  State& state = *state_;
  state.nodes = nodes.size();
  std::array<std::vector<Index>, 8> rounds;
  for (const Index node : which) {
    rounds[std::max(0, 7 - round_of(node))].push_back(node);
  }
  int inserted = 0;
  for (const auto& round : rounds) {
    for (const Index node : round) {
      require_headroom<T>();
      const auto vertex = state.regular.insert(weighted(nodes[node]), state.hint);
      if (vertex != decltype(vertex)()) {
        vertex->info() = node;
        state.hint = Cgal<T, D>::simplex_at(vertex);
      }
      if (++inserted % kPollEvery == 0) {
        executor.poll();
      }
    }
  }
}

template <class T, int D>
Buffer<Simplex<D>> Triangulation<T, D>::simplices(const Executor& executor) const {
  constexpr std::size_t kGrain = 1 << 13;
  const auto& regular = state_->regular;
  regular.infinite_vertex()->info() = kNone;
  Buffer<typename Cgal<T, D>::Handle> handles;
  handles.reserve(Cgal<T, D>::count(regular));
  for (const auto handle : Cgal<T, D>::handles(regular)) {
    handles.push_back(handle);
  }

  // A counting sort by lowest vertex, which is kNone for the simplices beyond the convex hull.
  Buffer<Index> places(handles.size());
  executor.for_chunks(handles.size(), kGrain, [&](std::size_t begin, std::size_t end) {
    for (std::size_t at = begin; at < end; ++at) {
      places[at] = handles[at]->vertex(0)->info();
      for (int k = 1; k <= D; ++k) {
        places[at] = std::min(places[at], handles[at]->vertex(k)->info());
      }
    }
  });
  std::vector<Index> starts(state_->nodes + 2);
  for (const Index lowest : places) {
    starts[lowest + 2] += lowest == kNone ? 0 : 1;
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  for (Index& place : places) {
    place = place == kNone ? kNone : starts[place + 1]++;
  }
  executor.for_chunks(handles.size(), kGrain, [&](std::size_t begin, std::size_t end) {
    for (std::size_t at = begin; at < end; ++at) {
      handles[at]->info() = places[at];
    }
  });

  Buffer<Simplex<D>> result(starts.back());
  executor.for_chunks(handles.size(), kGrain, [&](std::size_t begin, std::size_t end) {
    for (std::size_t at = begin; at < end; ++at) {
      for (int k = 0; k <= D && places[at] != kNone; ++k) {
        result[places[at]].vertices[k] = handles[at]->vertex(k)->info();
        result[places[at]].across[k] = handles[at]->neighbor(k)->info();
      }
    }
  });
  return result;
}

template int predicates::exact_orientation<2>(const std::array<Point<2>, 3>&);
template int predicates::exact_orientation<3>(const std::array<Point<3>, 4>&);
template int predicates::exact_power_side<2>(const std::array<WeightedPoint<double, 2>, 3>&,
                                             const WeightedPoint<double, 2>&);
template int predicates::exact_power_side<3>(const std::array<WeightedPoint<double, 3>, 4>&,
                                             const WeightedPoint<double, 3>&);
template class Triangulation<double, 2>;
template class Triangulation<double, 3>;
template class Triangulation<Rational, 2>;
template class Triangulation<Rational, 3>;

}  // namespace laguerre
