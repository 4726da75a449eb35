#include "diagram/adjacency.hpp"

#include <algorithm>
#include <bit>
#include <limits>
#include <new>
#include <numeric>
#include <vector>

namespace laguerre {
namespace {

constexpr std::size_t kNodesPerChunk = 1 << 10;
constexpr std::size_t kChunksPerThread = 4;

// The corners of a simplex other than k, as seen from k: counter-clockwise for m from 0.
template <int D>
int other_corner(int k, int m) {
  return D == 2 ? (k + m + 1) % 3 : k ^ (m + 1);
}

// For each chunk of nodes, the simplices that have a vertex in it whose lists must be made.
template <int D>
std::vector<std::vector<Index>> sort_into_chunks(std::span<const Simplex<D>> simplices,
                                                 std::size_t count, const Unchanged<D>& unchanged,
                                                 std::size_t parts, const Executor& executor) {
  const std::size_t chunks = (count + kNodesPerChunk - 1) / kNodesPerChunk;
  const std::size_t share = simplices.size() / parts + 1;
  std::vector<std::vector<Index>> lists(parts * chunks);
  executor.for_chunks(simplices.size(), share, [&](std::size_t begin, std::size_t end) {
    for (auto at = static_cast<Index>(begin); at < static_cast<Index>(end); ++at) {
      for (int k = 0; k <= D && !simplices[at].free(); ++k) {
        const auto vertex = static_cast<std::size_t>(simplices[at].vertices[k]);
        if (vertex < count && !unchanged.has(vertex)) {
          auto& list = lists[vertex / kNodesPerChunk * parts + begin / share];
          if (list.empty() || list.back() != at) {
            list.push_back(at);
          }
        }
      }
    }
  });
  return lists;
}

// For each node of a chunk, the simplices around it, with its own corner in each.
template <int D>
Jagged<Place> stars_of(std::span<const Simplex<D>> simplices,
                       std::span<const std::vector<Index>> lists, std::size_t begin,
                       std::size_t end) {
  const std::size_t size = end - begin;
  constexpr std::size_t kSpare = 8;  // Rows after the last take turns to take all other nodes.
  const auto for_corners = [&](const auto& visit) {
    for (const auto& list : lists) {
      for (const Index at : list) {
        const auto vertices = simplices[at].vertices;
        for (unsigned k = 0; k <= D; ++k) {
          const std::size_t row = std::min(vertices[k] - begin, size + (at * 4U + k) % kSpare);
          visit(row, Place{static_cast<std::uint32_t>(at), k});
        }
      }
    }
  };
  Jagged<Place> stars{std::vector<std::int64_t>(size + kSpare + 2), {}};
  for_corners([&](std::size_t row, Place /*place*/) { ++stars.starts[row + 2]; });
  std::partial_sum(stars.starts.begin(), stars.starts.end(), stars.starts.begin());
  stars.entries.resize(stars.starts.back());
  for_corners(
      [&](std::size_t row, Place place) { stars.entries[stars.starts[row + 1]++] = place; });
  return stars;
}

// Numbers the vertices around one node after another, in an open hash table.
class Numbering {
 public:
  void restart(std::size_t most) {
    for (std::size_t k = 0; k < size_; ++k) {
      table_[slots_[k]].vertex = kNone;
    }
    size_ = 0;
    if (vertices_.size() <= most) {
      vertices_.resize(2 * most + 1);
      slots_.resize(2 * most + 1);
      table_.assign(std::bit_ceil(std::max<std::size_t>(8 * most, 2048)), {});
    }
  }

  Index number(Index vertex) {
    const auto mask = static_cast<std::uint32_t>(table_.size() - 1);
    auto slot = static_cast<std::uint32_t>(vertex * 0x9E3779B97F4A7C15U >> 32U) & mask;
    while (std::min<unsigned>(table_[slot].vertex - kNone, table_[slot].vertex ^ vertex) != 0) {
      slot = (slot + 1) & mask;
    }
    // Without branches: whether a vertex is new is unpredictable.
    const Index fresh = table_[slot].vertex >> 31U;
    const Index result = (static_cast<Index>(size_) & fresh) | (table_[slot].number & ~fresh);
    table_[slot] = {vertex, result};
    vertices_[size_] = vertex;
    slots_[size_] = slot;
    size_ += fresh & 1;
    return result;
  }

  [[nodiscard]] std::span<const Index> vertices() const { return {vertices_.data(), size_}; }

 private:
  struct Entry {
    Index vertex = kNone;
    Index number = 0;
  };

  std::vector<Entry> table_;
  std::vector<Index> vertices_;
  std::vector<std::uint32_t> slots_;
  std::size_t size_ = 0;
};

// Makes the lists of the changed nodes of one chunk after another.
template <int D>
class ListMaker {
 public:
  Jagged<Neighbour> neighbours;
  Jagged<Corner<D>> corners;
  Buffer<Spoke> spokes;

  ListMaker(std::span<const Simplex<D>> simplices, Index count, std::span<const Neighbour> images,
            std::span<const Shift> own_images)
      : simplices_(simplices), count_(count), images_(images), own_images_(own_images) {}

  // The lists of unchanged nodes are left empty.
  void make(std::span<const std::vector<Index>> around, std::size_t begin, std::size_t end,
            const Unchanged<D>& unchanged) {
    const auto stars = stars_of(simplices_, around, begin, end);
    neighbours.starts.resize(1);
    corners.starts.resize(1);
    neighbours.entries.clear();
    corners.entries.clear();
    spokes.clear();
    for (std::size_t node = begin; node < end; ++node) {
      if (!unchanged.has(node)) {
        add(static_cast<Index>(node), stars[node - begin]);
      }
      neighbours.starts.push_back(std::ssize(neighbours.entries));
      corners.starts.push_back(std::ssize(corners.entries));
    }
  }

 private:
  void add(Index node, std::span<const Place> star) {
    numbering_.restart(D * star.size());
    found_.resize(std::max(found_.size(), D * star.size()));
    const std::size_t first = corners.entries.size();
    corners.entries.resize(first + star.size());
    for (std::size_t at = 0; at < star.size(); ++at) {
      const Place own = star[at];
      const auto& vertices = simplices_[own.simplex].vertices;
      Corner<D> corner;
      for (int m = 0; m < D; ++m) {
        const unsigned k = other_corner<D>(own.corner, m);
        const Index number = numbering_.number(vertices[k]);
        corner[m] = static_cast<std::uint8_t>(number);
        found_[number] = {own.simplex, k};
      }
      corners.entries[first + at] = corner;
    }
    const bool site = node < count_ - (D + 1);
    const std::span<const Index> others = numbering_.vertices();
    const std::size_t most = others.size() + own_images_.size();
    bool usable = site && most <= kMostCornerNeighbours;
    std::size_t size = spokes.size();
    neighbours.entries.resize(size + most);
    spokes.resize(size + most);
    for (std::size_t k = 0; k < others.size(); ++k) {
      const Neighbour other =
          others[k] < count_ ? Neighbour{others[k], {}} : images_[others[k] - count_];
      neighbours.entries[size] = other;
      spokes[size] = {found_[k], kNone};
      size += other.site != node ? 1 : 0;
      usable &= other.site != node;
    }
    for (const Shift& shift : own_images_.first(site && !star.empty() ? own_images_.size() : 0)) {
      neighbours.entries[size] = {node, shift};
      spokes[size++] = {{Place::kNowhere, 0}, kNone};
    }
    neighbours.entries.resize(size);
    spokes.resize(size);
    corners.entries.resize(usable ? first + star.size() : first);
  }

  std::span<const Simplex<D>> simplices_;
  Index count_;
  std::span<const Neighbour> images_;
  std::span<const Shift> own_images_;
  Numbering numbering_;
  std::vector<Place> found_;  // a place of each vertex, by its number
};

// Copies the lists of a chunk, from `old` or from what was `made`, to where they start in `to`.
template <int D, class Entry>
void copy_lists(const Unchanged<D>& unchanged, std::size_t begin, std::size_t end,
                std::span<const std::int64_t> old_starts, std::span<const Entry> old,
                std::span<const std::int64_t> made_starts, std::span<const Entry> made, Entry* to) {
  for (std::size_t from = begin, until = begin; from < end; from = until) {
    const bool kept = unchanged.has(from);
    while (until < end && unchanged.has(until) == kept) {
      ++until;
    }
    to = kept ? std::copy(old.begin() + old_starts[from], old.begin() + old_starts[until], to)
              : std::copy(made.begin() + made_starts[from - begin],
                          made.begin() + made_starts[until - begin], to);
  }
}

// Makes room for the lists of a chunk at the end of `lists`.
template <int D, class Entry>
void extend(Jagged<Entry>& lists, const Unchanged<D>& unchanged, std::size_t begin,
            const Jagged<Entry>& old, const Jagged<Entry>& made) {
  std::int64_t size = lists.starts[begin];
  for (std::size_t k = 0; k < made.size(); ++k) {
    size += std::ssize(made[k]) + (unchanged.has(begin + k) ? std::ssize(old[begin + k]) : 0);
    lists.starts[begin + k + 1] = size;
  }
  lists.entries.resize(size);
}

}  // namespace

// Of two cells that are not both unchanged, one searches the other's list and writes both places.
// It is one with a longer list than an ordinary cell, or else the first that has changed.
void find_mirrors(const Jagged<Neighbour>& neighbours, std::span<const std::uint8_t> touched,
                  std::span<Spoke> spokes, const Executor& executor) {
  const auto fresh = [&](Index node) { return touched.empty() || touched[node] != 0; };
  const auto key = [&](Index node) {
    const std::size_t size = neighbours[node].size();
    return (size > kMostCornerNeighbours ? size << 32U : 0) + (fresh(node) ? 1U << 31U : 0) +
           (std::numeric_limits<Index>::max() - node);
  };
  executor.for_chunks(neighbours.size(), kNodesPerChunk, [&](std::size_t begin, std::size_t end) {
    std::vector<Index> wanted;
    for (auto node = static_cast<Index>(begin); node < static_cast<Index>(end); ++node) {
      const auto own = neighbours[node];
      const std::size_t own_key = key(node);
      if (!fresh(node) && own.size() <= kMostCornerNeighbours) {
        continue;
      }
      wanted.resize(std::max(wanted.size(), own.size() + 1));
      std::size_t count = 0;
      for (Index at = 0; at < std::ssize(own); ++at) {
        if (fresh(node) || fresh(own[at].site)) {
          wanted[count] = at;
          count += own_key >= key(own[at].site) ? 1 : 0;
        }
      }
      for (const Index at : std::span(wanted).first(count)) {
        const auto theirs = neighbours[own[at].site];
        const auto place = std::ranges::find(theirs, own[at].mirror(node)) - theirs.begin();
        if (place < std::ssize(theirs)) {
          spokes[neighbours.starts[node] + at].mirror = static_cast<Index>(place);
          spokes[neighbours.starts[own[at].site] + place].mirror = at;
        }
      }
    }
  });
}

template <int D>
Adjacency<D> adjacency_of(std::span<const Simplex<D>> simplices, Index count,
                          std::span<const Neighbour> images, std::span<const Shift> own_images,
                          const Unchanged<D>& unchanged, const Executor& executor) {
  if (simplices.size() >= Place::kNowhere) {
    throw std::bad_alloc();
  }
  const std::size_t parts = std::min<std::size_t>(simplices.size() / 16384 + 1, 16);
  const auto around = sort_into_chunks(simplices, count, unchanged, parts, executor);
  static const Adjacency<D> kNoLists{std::make_shared<Jagged<Neighbour>>(), {}, {}};
  const Adjacency<D>& old = unchanged.touched.empty() ? kNoLists : *unchanged.lists;
  // By Euler's formula. Chunks are made a few at a time and copied here, so that only the result
  // takes much memory.
  const std::size_t most = 2 * (count + simplices.size()) + own_images.size() * count + 16;
  auto neighbours = std::make_shared<Jagged<Neighbour>>();
  Adjacency<D> result{neighbours, {}, {}};
  neighbours->starts.resize(count + 1);
  neighbours->entries.reserve(most);
  result.spokes.reserve(most);
  result.corners.starts.resize(count + 1);
  result.corners.entries.reserve((D + 1) * simplices.size());
  const std::size_t chunks = around.size() / parts;
  std::vector makers(std::min<std::size_t>(chunks, kChunksPerThread * executor.threads()),
                     ListMaker<D>(simplices, count, images, own_images));
  for (std::size_t first = 0; first < chunks; first += makers.size()) {
    const auto for_makers = [&](const Executor& on, const auto& visit) {
      on.for_chunks(std::min(makers.size(), chunks - first), 1, [&](std::size_t k, std::size_t) {
        const std::size_t begin = (first + k) * kNodesPerChunk;
        visit(makers[k], begin, std::min<std::size_t>(begin + kNodesPerChunk, count));
      });
    };
    for_makers(executor, [&](ListMaker<D>& maker, std::size_t begin, std::size_t end) {
      maker.make(std::span(around).subspan(begin / kNodesPerChunk * parts, parts), begin, end,
                 unchanged);
    });
    for_makers(Executor(1), [&](const ListMaker<D>& maker, std::size_t begin, std::size_t /*end*/) {
      extend(*neighbours, unchanged, begin, *old.neighbours, maker.neighbours);
      extend(result.corners, unchanged, begin, old.corners, maker.corners);
    });
    result.spokes.resize(neighbours->entries.size());
    for_makers(executor, [&](const ListMaker<D>& maker, std::size_t begin, std::size_t end) {
      const auto& [old_starts, old_entries] = *old.neighbours;
      const auto& [starts, entries] = maker.neighbours;
      const std::int64_t at = neighbours->starts[begin];
      copy_lists<D, Neighbour>(unchanged, begin, end, old_starts, old_entries, starts, entries,
                               neighbours->entries.data() + at);
      copy_lists<D, Spoke>(unchanged, begin, end, old_starts, old.spokes, starts, maker.spokes,
                           result.spokes.data() + at);
      copy_lists<D, Corner<D>>(unchanged, begin, end, old.corners.starts, old.corners.entries,
                               maker.corners.starts, maker.corners.entries,
                               result.corners.entries.data() + result.corners.starts[begin]);
    });
  }
  find_mirrors(*neighbours, unchanged.touched, result.spokes, executor);
  return result;
}

template Adjacency<2> adjacency_of<2>(std::span<const Simplex<2>>, Index,
                                      std::span<const Neighbour>, std::span<const Shift>,
                                      const Unchanged<2>&, const Executor&);
template Adjacency<3> adjacency_of<3>(std::span<const Simplex<3>>, Index,
                                      std::span<const Neighbour>, std::span<const Shift>,
                                      const Unchanged<3>&, const Executor&);

}  // namespace laguerre
