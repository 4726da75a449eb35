#include "cell/polytope.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

#include "cell/grazing.hpp"

namespace laguerre {
namespace {

// Vertex v of a box has bit k set where it is at the upper end of axis k. Face 2k is the lower one.
constexpr std::array<Edge, 4> kSquare{{{0, 1, 0, 2}, {1, 3, 0, 1}, {3, 2, 0, 3}, {2, 0, 0, 0}}};
constexpr std::array<Edge, 12> kCube{{{0, 1, 2, 4},
                                      {2, 3, 4, 3},
                                      {4, 5, 5, 2},
                                      {6, 7, 3, 5},
                                      {0, 2, 4, 0},
                                      {1, 3, 1, 4},
                                      {4, 6, 0, 5},
                                      {5, 7, 5, 1},
                                      {0, 4, 0, 2},
                                      {1, 5, 2, 1},
                                      {2, 6, 3, 0},
                                      {3, 7, 1, 3}}};
constexpr std::array<Edge, 3> kTriangle{{{0, 1, 0, 2}, {1, 2, 0, 0}, {2, 0, 0, 1}}};
constexpr std::array<Edge, 6> kTetrahedron{
    {{0, 1, 2, 3}, {0, 2, 3, 1}, {0, 3, 1, 2}, {1, 2, 0, 3}, {1, 3, 2, 0}, {2, 3, 0, 1}}};

// Most polytopes have fewer, and so never stop to read the clock.
constexpr Index kVerticesPerStep = 64;

// `condition ? first : second`, which compilers would make a branch that cannot be foreseen.
Index choose(bool condition, Index first, Index second) {
  return second ^ ((first ^ second) & -static_cast<Index>(condition));
}

// Resizing down is free, but resizing up again would fill the vector each time.
template <class Entry>
Entry* with_room(std::vector<Entry>& scratch, std::size_t size) {
  if (scratch.size() < size) {
    scratch.resize(2 * size);
  }
  return scratch.data();
}

}  // namespace

template <class T, int D>
Bounds<D> Polytope<T, D>::bounds() const {
  Bounds<D> box;
  for (const auto& vertex : vertices) {
    box.add(to_double(vertex));
  }
  return box;
}

template <class T, int D>
void Polytope<T, D>::set_box(const Vec<T, D>& lower, const Vec<T, D>& upper) {
  flat = false;
  vertices.resize(1 << D);
  for (int corner = 0; corner < 1 << D; ++corner) {
    for (int k = 0; k < D; ++k) {
      vertices[corner][k] = (corner >> k & 1) != 0 ? upper[k] : lower[k];
    }
  }
  if constexpr (D == 2) {
    edges.assign(kSquare.begin(), kSquare.end());
  } else {
    edges.assign(kCube.begin(), kCube.end());
  }
  labels.resize(std::size_t{2} * D);
  for (Index face = 0; face < 2 * D; ++face) {
    labels[face] = kBoundary - face;
  }
}

template <class T, int D>
void Polytope<T, D>::set_simplex(const Vec<T, D>* corners, const Index* face_labels, int count) {
  flat = count == D;
  vertices.assign(corners, corners + count);
  labels.assign(face_labels, face_labels + count);
  if (count == 3) {
    edges.assign(kTriangle.begin(), kTriangle.end());
  } else {
    edges.assign(kTetrahedron.begin(), kTetrahedron.end());
  }
}

template <class T, int D>
std::vector<Index> Polytope<T, D>::compact_faces() {
  std::vector<Index> numbers(labels.size(), -1);
  std::vector<Index> kept;
  const auto renumber = [&](Index& face) {
    if (numbers[face] < 0) {
      numbers[face] = static_cast<Index>(kept.size());
      kept.push_back(face);
    }
    face = numbers[face];
  };
  for (Edge& edge : edges) {
    renumber(edge.right);
    if (solid()) {
      renumber(edge.left);
    }
  }
  std::vector<Index> kept_labels(kept.size());
  std::ranges::transform(kept, kept_labels.begin(), [&](Index face) { return labels[face]; });
  labels = std::move(kept_labels);
  return kept;
}

template <class T, int D>
template <class Height>
[[gnu::always_inline]] inline auto Clipper<T, D>::classify(Index count, const T& snap,
                                                           const Height& height) -> Tally {
  T* const heights = with_room(heights_, count);
  Index* const renumbered = with_room(renumbered_, count);
  std::int8_t* const on = with_room(on_, count);
  const T least = -snap;
  const T most = -least;
  Tally tally;
  for (Index v = 0; v < count; ++v) {
    const T above = height(v);
    const int in = above < least;
    const int touches = static_cast<int>(above <= most) - in;
    heights[v] = above;
    renumbered[v] = tally.inside | (in - 1);
    on[v] = static_cast<std::int8_t>(touches);
    tally.inside += in;
    tally.touching += touches;
    if constexpr (kIsExact<T>) {
      pacer.step();
    } else {
      tally.near += static_cast<int>(std::abs(above) <= kGrazingSnaps * most);
    }
  }
  pacer.step(count / kVerticesPerStep);
  return tally;
}

template <class T, int D>
auto Clipper<T, D>::measure(const Polytope<T, D>& shape, const Plane<T, D>& plane) -> Tally {
  // A copy of the plane stays in registers, where the original might be changed by any store.
  const std::conditional_t<kIsExact<T>, const Plane<T, D>&, Plane<T, D>> own = plane;
  const Vec<T, D>* const vertices = shape.vertices.data();
  return classify(static_cast<Index>(shape.vertices.size()), plane.snap,
                  [&own, vertices](Index v) { return own.height(vertices[v]); });
}

template <class T, int D>
void Clipper<T, D>::clip(Polytope<T, D>& shape, const Plane<T, D>& plane, Index label) {
  cut(shape, plane, label, measure(shape, plane));
}

template <class T, int D>
bool Clipper<T, D>::clip_unless_grazing(Polytope<T, D>& shape, const Plane<T, D>& plane,
                                        Index label, const Walls<D>& walls) {
  const Tally tally = measure(shape, plane);
  if constexpr (!kIsExact<T>) {
    if (tally.near >= shape.least_corners() && grazes<D>(shape, plane, walls, heights_)) {
      return false;
    }
  }
  cut(shape, plane, label, tally);
  return true;
}

template <class T, int D>
void Clipper<T, D>::clip_grazing(Polytope<T, D>& shape, const Plane<T, D>& plane, Index label,
                                 Walls<D>& walls) {
  measure(shape, plane);
  if constexpr (!kIsExact<T>) {
    divide_grazed_faces(shape, plane, walls, heights_);
  }
  const auto count = static_cast<Index>(shape.vertices.size());
  cut(shape, plane, label, classify(count, plane.snap, [&](Index v) { return heights_[v]; }));
}

template <class T, int D>
void Clipper<T, D>::cut(Polytope<T, D>& shape, const Plane<T, D>& plane, Index label,
                        const Tally& tally) {
  const auto count = static_cast<Index>(shape.vertices.size());
  const Index inside = tally.inside;
  const Index touching = tally.touching;
  if (inside == count || (touching == count && shape.flat && plane.wins_ties)) {
    return;
  }
  if (inside == 0) {
    shape.vertices.clear();
    shape.edges.clear();
    return;
  }
  const bool may_be_flush = touching >= shape.least_corners();
  if (may_be_flush) {
    find_flush_faces(shape, plane);
  }
  // Whether a face in the plane keeps its own label.
  const auto lasts = [&](Index own) {
    return is_boundary(own) || own == kRidge || (own == kContact && label < 0);
  };
  if (inside + touching == count) {
    for (std::size_t face = 0; may_be_flush && face < shape.labels.size(); ++face) {
      if (flush_[face] != 0 && shape.labels[face] < 0 && !lasts(shape.labels[face])) {
        shape.labels[face] = label;
      }
    }
    return;
  }

  // Written without branches: which vertices and edges stay is unpredictable.
  const Index* const renumbered = renumbered_.data();
  vertices_.resize(inside + 1);
  for (Index v = 0; v < count; ++v) {
    vertices_[std::min<unsigned>(renumbered[v], inside)] = shape.vertices[v];
  }
  vertices_.pop_back();
  exits_.clear();
  entries_.clear();
  flush_edges_.clear();
  for (std::size_t at = 0; may_be_flush && at < shape.edges.size(); ++at) {
    const auto stays = [&](Index face) { return flush_[face] != 0 && lasts(shape.labels[face]); };
    if (stays(shape.edges[at].right) || (shape.solid() && stays(shape.edges[at].left))) {
      flush_edges_.push_back(shape.edges[at]);
    }
  }
  split_edges(shape);
  keep_flush_boundary(shape);
  shape.edges.insert(shape.edges.end(), flush_edges_.begin(), flush_edges_.end());
  std::swap(shape.vertices, vertices_);
  close_faces(shape, label);
}

template <class T, int D>
void Clipper<T, D>::clip(Polytope<T, D>& shape, const Bounds<D>& box) {
  for (int k = 0; k < D; ++k) {
    clip(shape, Plane<T, D>::below(k, box.upper[k]), kInner);
    clip(shape, Plane<T, D>::below(k, box.lower[k]).opposite(), kInner);
  }
}

template <class T, int D>
void Clipper<T, D>::find_flush_faces(const Polytope<T, D>& shape, const Plane<T, D>& plane) {
  std::vector<T> facing(shape.labels.size(), T(0));
  flush_.assign(shape.labels.size(), 1);
  const auto& apex = shape.vertices[std::ranges::find(on_, 1) - on_.begin()];
  for (const Edge& edge : shape.edges) {
    if (on_[edge.from] == 0 || on_[edge.to] == 0) {
      flush_[edge.right] = 0;
      flush_[shape.solid() ? edge.left : edge.right] = 0;
    } else if constexpr (D == 2) {
      facing[edge.right] +=
          cross(plane.normal, shape.vertices[edge.to] - shape.vertices[edge.from]);
    } else if (shape.flat) {
      const auto side = shape.vertices[edge.to] - shape.vertices[edge.from];
      facing[edge.right] += dot(plane.normal, cross(side, as<T>(shape.normal)));
    } else {
      const T area = dot(plane.normal,
                         cross(shape.vertices[edge.from] - apex, shape.vertices[edge.to] - apex));
      facing[edge.left] += area;
      facing[edge.right] -= area;
    }
  }
  for (std::size_t face = 0; face < facing.size(); ++face) {
    flush_[face] = static_cast<std::int8_t>(flush_[face] != 0 && facing[face] > 0);
  }
}

template <class T, int D>
Index Clipper<T, D>::kept_vertex(const Polytope<T, D>& shape, Index vertex) {
  if (renumbered_[vertex] < 0) {
    renumbered_[vertex] = static_cast<Index>(vertices_.size());
    vertices_.push_back(shape.vertices[vertex]);
  }
  return renumbered_[vertex];
}

// Notes that a kept edge ends, or starts, at a vertex in the plane.
template <class T, int D>
void Clipper<T, D>::record(const Polytope<T, D>& shape, const Edge& edge, Index vertex,
                           bool at_end) {
  if (shape.solid()) {
    exits_.push_back({choose(at_end, edge.left, edge.right), vertex});
    entries_.push_back({choose(at_end, edge.right, edge.left), vertex});
  } else {
    (at_end ? exits_ : entries_).push_back({0, vertex});
  }
}

template <class T, int D>
void Clipper<T, D>::split_edges(Polytope<T, D>& shape) {
  Edge* const crossed = with_room(crossed_, shape.edges.size() + 1);
  Edge* const edges = shape.edges.data();
  const Index* const renumbered = renumbered_.data();
  std::size_t kept = 0;
  std::size_t cut = 0;
  for (std::size_t at = 0, size = shape.edges.size(); at < size; ++at) {
    const Edge edge = edges[at];
    const Index from = renumbered[edge.from];
    const Index to = renumbered[edge.to];
    crossed[cut] = edge;
    cut += static_cast<unsigned>(from ^ to) >> 31U;
    edges[kept] = {from, to, edge.left, edge.right};
    kept += static_cast<unsigned>(~(from | to)) >> 31U;
  }
  for (std::size_t at = 0; at < cut; ++at) {
    const Edge& edge = crossed[at];
    const bool leaves = heights_[edge.from] < heights_[edge.to];
    const Index in = choose(leaves, edge.from, edge.to);
    const Index out = choose(leaves, edge.to, edge.from);
    auto end = static_cast<Index>(vertices_.size());
    if (on_[out] != 0) {
      end = kept_vertex(shape, out);
    } else {
      const T fraction = heights_[in] / (heights_[in] - heights_[out]);
      vertices_.push_back(shape.vertices[in] +
                          fraction * (shape.vertices[out] - shape.vertices[in]));
    }
    const Index start = renumbered[in];
    edges[kept++] = {choose(leaves, start, end), choose(leaves, end, start), edge.left, edge.right};
    record(shape, edge, end, leaves);
  }
  shape.edges.resize(kept);
}

template <class T, int D>
void Clipper<T, D>::keep_flush_boundary(const Polytope<T, D>& shape) {
  for (Edge& edge : flush_edges_) {
    edge.from = kept_vertex(shape, edge.from);
    edge.to = kept_vertex(shape, edge.to);
    record(shape, edge, edge.from, false);
    record(shape, edge, edge.to, true);
  }
}

// Joins each face's exits to its entries. Those edges are the outline of the new face.
template <class T, int D>
void Clipper<T, D>::close_faces(Polytope<T, D>& shape, Index label) {
  const auto join = [&, cap = static_cast<Index>(shape.labels.size())](const Crossing& exit,
                                                                       Index entry) {
    if (exit.vertex != entry) {
      shape.edges.push_back({exit.vertex, entry, exit.face, cap});
    }
  };
  const std::size_t faces = shape.labels.size();
  shape.labels.push_back(label);
  if (entry_of_.size() < faces) {
    entry_of_.resize(2 * faces);
  }
  for (const Crossing& entry : entries_) {
    entry_of_[entry.face] = entry.vertex;
  }
  bool once_each = true;
  for (const Crossing& entry : entries_) {
    once_each &= entry_of_[entry.face] == entry.vertex;
  }
  if (once_each) {
    for (const Crossing& exit : exits_) {
      join(exit, entry_of_[exit.face]);
    }
    return;
  }
  sort_along_faces(exits_, entries_, shape.vertices);
  for (std::size_t at = 0; at < exits_.size(); ++at) {
    join(exits_[at], entries_[at].vertex);
  }
}

template struct Polytope<double, 2>;
template struct Polytope<double, 3>;
template struct Polytope<Rational, 2>;
template struct Polytope<Rational, 3>;
template class Clipper<double, 2>;
template class Clipper<double, 3>;
template class Clipper<Rational, 2>;
template class Clipper<Rational, 3>;

}  // namespace laguerre
