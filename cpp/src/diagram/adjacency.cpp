#include "diagram/adjacency.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>
#include <numeric>
#include <vector>

namespace laguerre {
namespace {

// The simplices around each node. Every thread reads all simplices and fills its own nodes' rows.
template <int D>
Rows<Index> stars_of(std::span<const Simplex<D>> simplices, Index count, const Executor& executor) {
  Rows<Index> stars;
  stars.starts = std::vector<std::int64_t>(count + 2);
  const auto for_corners = [&](const auto& visit) {
    const std::size_t share = std::max(1 << 14, count / std::min(executor.threads(), 8) + 1);
    executor.for_chunks(count, share, [&](std::size_t begin, std::size_t end) {
      for (std::size_t at = 0; at < simplices.size(); ++at) {
        for (const Index vertex : simplices[at].vertices) {
          if (static_cast<std::size_t>(vertex) - begin < end - begin && !simplices[at].free()) {
            visit(vertex, static_cast<Index>(at));
          }
        }
      }
    });
  };
  for_corners([&](Index vertex, Index /*at*/) { ++stars.starts[vertex + 2]; });
  std::partial_sum(stars.starts.begin(), stars.starts.end(), stars.starts.begin());
  stars.entries.resize(stars.starts.back());
  for_corners([&](Index vertex, Index at) { stars.entries[stars.starts[vertex + 1]++] = at; });
  stars.starts.pop_back();
  return stars;
}

// Finds the vertices joined to a node, each once.
template <int D>
class Link {
 public:
  std::span<const Index> of(Index node, std::span<const Index> star,
                            std::span<const Simplex<D>> simplices) {
    found_.resize(std::max(found_.size(), (D + 1) * star.size()));
    std::size_t size = 0;
    if constexpr (D == 2) {
      for (const Index at : star) {
        const auto& vertices = simplices[at].vertices;
        found_[size++] = vertices[(Simplex<D>::find(vertices, node) + 1) % 3];
      }
    } else {
      // An open hash table, at most a quarter full: a star of s simplices has s / 2 + 3 vertices.
      table_.assign(std::bit_ceil(2 * star.size() + 32), kNone);
      add(node);
      for (const Index at : star) {
        for (const Index vertex : simplices[at].vertices) {
          found_[size] = vertex;
          size += add(vertex) ? 1 : 0;
        }
      }
    }
    return {found_.data(), size};
  }

 private:
  bool add(Index vertex) {
    const std::size_t mask = table_.size() - 1;
    std::size_t slot = (static_cast<std::uint64_t>(vertex) * 0x9E3779B97F4A7C15U >> 32U) & mask;
    while (std::min<unsigned>(table_[slot] - kNone, table_[slot] ^ vertex) != 0) {
      slot = (slot + 1) & mask;
    }
    const bool fresh = table_[slot] == kNone;
    table_[slot] = vertex;
    return fresh;
  }

  std::vector<Index> found_;
  std::vector<Index> table_;
};

}  // namespace

template <int D>
Rows<Neighbour> neighbours_in(std::span<const Simplex<D>> simplices, Index count,
                              std::span<const Neighbour> images,
                              const std::array<bool, D>& periodic, const Executor& executor) {
  const Rows<Index> stars = stars_of(simplices, count, executor);
  const Index sites = count - (D + 1);
  return build_rows<Neighbour>(count, 1 << 11, executor, [&] {
    return [&, link = Link<D>()](std::size_t row, std::vector<Neighbour>& found) mutable {
      const auto node = static_cast<Index>(row);
      for (const Index vertex : link.of(node, stars[row], simplices)) {
        const Neighbour other = vertex < count ? Neighbour{vertex, {}} : images[vertex - count];
        if (other.site != node) {
          found.push_back(other);
        }
      }
      for (int k = 0; k < D && node < sites && !stars[row].empty(); ++k) {
        for (int step = -1; step <= 1 && periodic[k]; step += 2) {
          found.push_back({node, {}});
          found.back().shift[k] = static_cast<std::int8_t>(step);
        }
      }
    };
  });
}

template Rows<Neighbour> neighbours_in<2>(std::span<const Simplex<2>>, Index,
                                          std::span<const Neighbour>, const std::array<bool, 2>&,
                                          const Executor&);
template Rows<Neighbour> neighbours_in<3>(std::span<const Simplex<3>>, Index,
                                          std::span<const Neighbour>, const std::array<bool, 3>&,
                                          const Executor&);

}  // namespace laguerre
