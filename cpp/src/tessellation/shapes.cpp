#include "laguerre/shapes.hpp"

#include <algorithm>
#include <vector>

#include "cell/pieces.hpp"
#include "cell/sweep.hpp"
#include "laguerre/errors.hpp"
#include "pacer.hpp"

namespace laguerre {
namespace {

template <int D>
class Collector : public Sink<double, D> {
 public:
  Collector(const Cell<double, D>& cell, double size, bool convex, const Executor& executor,
            Shapes<D>& shapes)
      : cell_(cell),
        splitter_(size, cell.pacer()),
        convex_(convex),
        executor_(executor),
        shapes_(shapes) {}

  void add(const Polytope<double, D>& piece, const Affine<double, D>& /*density*/,
           bool convex) override {
    const auto visit = [&](const auto&... part) { append(part...); };
    if (convex || (piece.flat && !convex_)) {
      splitter_.whole(piece, visit);
    } else if (!piece.flat) {
      splitter_.split(piece, convex_ ? Goal::kConvexFaces : Goal::kSimple, visit);
    } else if constexpr (D == 3) {
      splitter_.split_along_diagonals(piece, executor_, visit);
    }
  }

 private:
  [[nodiscard]] Index row_across(Index label) const {
    const Diagram<D>& diagram = cell_.diagram();
    if (is_wall(label)) {
      return -1;
    }
    const Index rank = label < 0 ? cell_.rank() : diagram.neighbours()[cell_.rank()][label].site;
    return rank < diagram.size() ? diagram.sites().rows[rank] : -1;
  }

  void append(const Polytope<double, D>& piece, const Loops<D>& loops, double volume) {
    const Point<D> offset = cell_.origin() + cell_.diagram().sites().unwrapping(cell_.rank());
    places_.assign(piece.vertices.size(), -1);
    const auto add_corner = [&](Index vertex) {
      if (places_[vertex] < 0) {
        places_[vertex] = std::ssize(shapes_.points);
        shapes_.points.push_back(piece.vertices[vertex] + offset);
      }
      shapes_.corners.push_back(places_[vertex]);
    };
    const auto end_face = [&](Index face) {
      shapes_.corner_starts.push_back(std::ssize(shapes_.corners));
      shapes_.neighbours.push_back(row_across(piece.labels[face]));
    };
    for (const auto& loop : loops.all()) {
      const auto corners = loops.corners(loop);
      for (std::size_t at = 0; at < corners.size(); ++at) {
        add_corner(corners[at].vertex);
        if (!piece.solid()) {
          add_corner(corners[(at + 1) % corners.size()].vertex);
          end_face(corners[at].across);
        }
      }
      if (piece.solid()) {
        end_face(loop.face);
      }
    }
    shapes_.point_starts.push_back(std::ssize(shapes_.points));
    shapes_.face_starts.push_back(std::ssize(shapes_.neighbours));
    shapes_.sites.push_back(row_across(kInner));
    shapes_.volumes.push_back(volume);
  }

  const Cell<double, D>& cell_;
  Splitter<D> splitter_;
  bool convex_;
  const Executor& executor_;
  Shapes<D>& shapes_;
  std::vector<std::int64_t> places_;
};

template <int D>
Shapes<D> joined_by_row(const std::vector<Shapes<D>>& parts, const Executor& executor) {
  struct Piece {
    Index row;
    Index part;
    Index number;

    auto operator<=>(const Piece&) const = default;
  };
  std::vector<Piece> pieces;
  for (Index part = 0; part < std::ssize(parts); ++part) {
    for (Index number = 0; number < std::ssize(parts[part].sites); ++number) {
      pieces.push_back({parts[part].sites[number], part, number});
    }
  }
  std::ranges::sort(pieces);
  Shapes<D> all;
  Pacer pacer(executor);
  std::vector<std::int64_t> corner_starts{0};  // for each piece
  for (const auto& [row, part, at] : pieces) {
    pacer.step();
    const Shapes<D>& from = parts[part];
    const auto& faces = from.face_starts;
    all.sites.push_back(row);
    all.volumes.push_back(from.volumes[at]);
    all.point_starts.push_back(all.point_starts.back() + from.point_starts[at + 1] -
                               from.point_starts[at]);
    all.face_starts.push_back(all.face_starts.back() + faces[at + 1] - faces[at]);
    corner_starts.push_back(corner_starts.back() + from.corner_starts[faces[at + 1]] -
                            from.corner_starts[faces[at]]);
  }
  grow(all.points, all.point_starts.back(), executor);
  grow(all.neighbours, all.face_starts.back(), executor);
  grow(all.corner_starts, all.face_starts.back() + 1, executor);
  grow(all.corners, corner_starts.back(), executor);
  executor.for_chunks(pieces.size(), 1024, [&](std::size_t begin, std::size_t end) {
    for (std::size_t to = begin; to < end; ++to) {
      const Shapes<D>& from = parts[pieces[to].part];
      const Index at = pieces[to].number;
      std::copy(from.points.begin() + from.point_starts[at],
                from.points.begin() + from.point_starts[at + 1],
                all.points.begin() + all.point_starts[to]);
      std::int64_t face = all.face_starts[to];
      std::int64_t corner = corner_starts[to];
      for (auto old = from.face_starts[at]; old < from.face_starts[at + 1]; ++old) {
        for (auto k = from.corner_starts[old]; k < from.corner_starts[old + 1]; ++k) {
          all.corners[corner++] = from.corners[k] - from.point_starts[at] + all.point_starts[to];
        }
        all.neighbours[face] = from.neighbours[old];
        all.corner_starts[++face] = corner;
      }
    }
  });
  return all;
}

}  // namespace

template <int D>
Shapes<D> build_shapes(const Source<D>& source, const Diagram<D>& diagram,
                       std::span<const Index> ranks, bool convex, const Executor& executor) {
  if (std::ranges::any_of(ranks, [&](Index rank) { return rank < 0 || rank >= diagram.size(); })) {
    throw InputError("ranks must be those of sites");
  }
  const auto cutters = source.cutters();
  const std::size_t grain = cells_per_chunk(ranks.size());
  std::vector<Shapes<D>> parts((ranks.size() + grain - 1) / grain);
  executor.for_chunks(ranks.size(), grain, [&](std::size_t begin, std::size_t end) {
    const auto cutter = cutters();
    Cell<double, D> cell(diagram, source.domain());
    cell.pacer() = Pacer(executor);
    Collector<D> collector(cell, source.domain().bounds.longest_side(), convex, executor,
                           parts[begin / grain]);
    for (const Index rank : ranks.subspan(begin, end - begin)) {
      if (cell.select(rank)) {
        cutter->outline(cell, collector);
      }
      executor.poll();
    }
  });
  return joined_by_row(parts, executor);
}

template Shapes<2> build_shapes(const Source<2>&, const Diagram<2>&, std::span<const Index>, bool,
                                const Executor&);
template Shapes<3> build_shapes(const Source<3>&, const Diagram<3>&, std::span<const Index>, bool,
                                const Executor&);

}  // namespace laguerre
