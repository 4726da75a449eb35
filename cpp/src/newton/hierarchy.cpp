// Pairwise aggregation, twice for each level, after Notay's "An aggregation-based algebraic
// multigrid method".
#include "newton/hierarchy.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <ranges>
#include <utility>

#include "union_find.hpp"

namespace laguerre {
namespace {

using Link = Laplacian::Link;

// A level this small is factored.
constexpr std::size_t kDense = 64;
// A node joins a free neighbour whose bond is at least this part of its strongest.
constexpr double kGoodBond = 0.25;

// Numbers the groups of a block from 0, and returns how many there are. A bond is a link's strength
// relative to the `inertia` of its ends: the weaker it is, the more smoothing leaves between them.
Index group_block(const Jagged<Link>& links, std::span<const double> inverse_inertia, Index begin,
                  Index end, std::span<Index> groups) {
  Index count = 0;
  for (Index node = begin; node < end; ++node) {
    if (groups[node] >= 0) {
      continue;
    }
    // The strongest bond to a node that is free, to one that is taken, and to one in another block.
    std::array<double, 3> bonds{};
    std::array<Index, 3> partners{node, node, node};
    for (const Link& link : links[node]) {
      const double bond = link.strength * (inverse_inertia[node] + inverse_inertia[link.node]);
      const int kind =
          begin <= link.node && link.node < end ? static_cast<int>(groups[link.node] >= 0) : 2;
      partners[kind] ^= (partners[kind] ^ link.node) & -static_cast<Index>(bond > bonds[kind]);
      bonds[kind] = std::max(bonds[kind], bond);
    }
    const double strongest = std::ranges::max(bonds);
    if (strongest == 0) {
      continue;
    }
    if (bonds[0] >= kGoodBond * strongest) {
      groups[node] = groups[partners[0]] = count++;
    } else {
      groups[node] = bonds[1] >= kGoodBond * strongest ? groups[partners[1]] : count++;
    }
  }
  return count;
}

// The members of each group, where `groups` has -1 for a node in none.
Jagged<Index> members_of(std::span<const Index> groups, Index count) {
  Jagged<Index> members;
  members.starts.assign(count + 2, 0);
  for (const Index group : groups) {
    members.starts[group + 2] += group >= 0 ? 1 : 0;
  }
  std::partial_sum(members.starts.begin(), members.starts.end(), members.starts.begin());
  members.entries.resize(members.starts.back());
  for (Index node = 0; node < std::ssize(groups); ++node) {
    if (groups[node] >= 0) {
      members.entries[members.starts[groups[node] + 1]++] = node;
    }
  }
  members.starts.pop_back();
  return members;
}

Index group(const Jagged<Link>& links, std::span<const double> inverse_inertia, std::size_t block,
            std::vector<Index>& groups, const Executor& executor) {
  groups.assign(links.size(), -1);
  std::vector<Index> firsts((links.size() + block - 1) / block + 1);
  executor.for_chunks(links.size(), block, [&](std::size_t begin, std::size_t end) {
    firsts[begin / block + 1] = group_block(links, inverse_inertia, static_cast<Index>(begin),
                                            static_cast<Index>(end), groups);
  });
  std::partial_sum(firsts.begin(), firsts.end(), firsts.begin());
  executor.for_chunks(links.size(), block, [&](std::size_t begin, std::size_t end) {
    for (Index& number : std::span(groups).subspan(begin, end - begin)) {
      number += number >= 0 ? firsts[begin / block] : 0;
    }
  });
  return firsts.back();
}

// The graph of the groups: links between two groups add up, and links within one go.
Jagged<Link> contract(const Jagged<Link>& links, std::span<const Index> groups,
                      const Jagged<Index>& members, const Executor& executor) {
  const std::size_t grain = std::max(kBlock / 2, members.size() / 16 + 1);
  return build_jagged<Link>(members.size(), grain, executor, [&] {
    return [&, places = std::vector<Index>(members.size(), -1)](std::size_t row,
                                                                Buffer<Link>& out) mutable {
      const auto first = static_cast<Index>(out.size());
      std::size_t most = 2;
      for (const Index member : members[row]) {
        most += links[member].size();
      }
      out.resize(first + most);
      // There is no branch on whether a link is the first to its group. Those that go are added up
      // in a spare entry.
      Index size = first;
      const auto spare = static_cast<Index>(first + most - 1);
      out[spare] = {};
      places[row] = spare;
      for (const Index member : members[row]) {
        for (const Link& link : links[member]) {
          const Index other = link.strength == 0 ? static_cast<Index>(row) : groups[link.node];
          const Index fresh = -static_cast<Index>(places[other] < first);
          const Index place = (size & fresh) | (places[other] & ~fresh);
          out[size] = {other, 0};
          out[place].strength += link.strength;
          places[other] = place;
          size -= fresh;
        }
      }
      places[row] = -1;
      out.resize(size);
    };
  });
}

std::vector<double> merged_grounds(std::span<const double> grounds, const Jagged<Index>& members) {
  std::vector<double> sums(grounds.empty() ? 0 : members.size());
  for (std::size_t group = 0; group < sums.size(); ++group) {
    for (const Index member : members[group]) {
      sums[group] += grounds[member];
    }
  }
  return sums;
}

std::vector<double> inverses_of(std::vector<double> values) {
  for (double& value : values) {
    value = value > 0 ? 1 / value : 0;
  }
  return values;
}

// Returns the coarse graph, and fills in the node of it that each node joins.
Jagged<Link> coarsen(const Jagged<Link>& links, std::size_t block, std::vector<Index>& groups,
                     const Executor& executor) {
  const std::vector<double> degrees = degrees_of(links, executor);
  Index count = group(links, inverses_of(degrees), block, groups, executor);
  const Jagged<Link> halved = contract(links, groups, members_of(groups, count), executor);
  std::vector<double> inertia(count + 1);
  for (std::size_t node = 0; node < links.size(); ++node) {
    inertia[groups[node] < 0 ? count : groups[node]] += degrees[node];
  }
  std::vector<Index> quads;
  count = group(halved, inverses_of(std::move(inertia)), block, quads, executor);
  // A group with no links left is a whole component, whose nodes must stay together.
  for (Index& number : quads) {
    number = number >= 0 ? number : count++;
  }
  for (Index& number : groups) {
    number = number >= 0 ? quads[number] : -1;
  }
  return contract(halved, quads, members_of(quads, count), executor);
}

// Merged nodes are linked, so components are found on the last level and handed down. A node that
// was merged into none is, with all that it stands for, a component of its own.
std::vector<Index> components_of(const Jagged<Link>& last, std::span<const Merger> mergers) {
  UnionFind joined(last.size());
  for (Index node = 0; node < std::ssize(last); ++node) {
    for (const Link& link : last[node]) {
      joined.join(node, link.strength > 0 ? link.node : node);
    }
  }
  Index count = 0;
  std::vector<Index> labels(last.size());
  for (Index node = 0; node < std::ssize(last); ++node) {
    labels[node] = joined.root(node) == node ? count++ : labels[joined.root(node)];
  }
  for (const Merger& merger : std::views::reverse(mergers)) {
    std::vector<Index> finer(merger.groups.size());
    for (std::size_t node = 0; node < finer.size(); ++node) {
      finer[node] =
          merger.groups[node] < std::ssize(labels) ? labels[merger.groups[node]] : count++;
    }
    labels = std::move(finer);
  }
  return labels;
}

}  // namespace

std::vector<double> degrees_of(const Jagged<Link>& links, const Executor& executor) {
  std::vector<double> degrees(links.size());
  executor.for_chunks(links.size(), kBlock, [&](std::size_t begin, std::size_t end) {
    for (std::size_t node = begin; node < end; ++node) {
      for (const Link& link : links[node]) {
        degrees[node] += link.strength;
      }
    }
  });
  return degrees;
}

DenseFactor::DenseFactor(const Jagged<Link>& links, std::span<const double> grounds)
    : size_(links.size()), shares_(size_ * size_), pivots_(size_) {
  for (std::size_t i = 0; i < size_; ++i) {
    for (const Link& link : links[i]) {
      shares_[i * size_ + link.node] += link.strength;
    }
  }
  std::vector<double> leaks(grounds.begin(), grounds.end());
  leaks.resize(size_);
  for (std::size_t i = 0; i < size_; ++i) {
    double* const row = &shares_[i * size_];
    const double degree = std::accumulate(row + i + 1, row + size_, leaks[i]);
    pivots_[i] = degree > 0 ? 1 / degree : 0;
    for (std::size_t j = i + 1; j < size_; ++j) {
      const double share = row[j] * pivots_[i];
      for (std::size_t k = j + 1; k < size_; ++k) {
        shares_[j * size_ + k] += share * row[k];
      }
      leaks[j] += share * leaks[i];
      row[j] = share;
    }
  }
}

void DenseFactor::solve(std::span<double> x) const {
  for (std::size_t i = 0; i < size_; ++i) {
    for (std::size_t j = i + 1; j < size_; ++j) {
      x[j] += shares_[i * size_ + j] * x[i];
    }
  }
  for (std::size_t i = size_; i-- > 0;) {
    double value = x[i] * pivots_[i];
    for (std::size_t j = i + 1; j < size_; ++j) {
      value += shares_[i * size_ + j] * x[j];
    }
    x[i] = value;
  }
}

Hierarchy::Hierarchy(const Jagged<Link>& links, std::span<const double> grounds,
                     const Executor& executor) {
  const Jagged<Link>* level = &links;
  Jagged<Link> below;
  std::vector<double> level_grounds(grounds.begin(), grounds.end());
  while (level->size() > kDense) {
    std::vector<Index> groups;
    Jagged<Link> coarse = coarsen(*level, kBlock, groups, executor);
    // Where strong links run between blocks, one block for all is sure to halve the nodes.
    if (2 * coarse.size() > level->size()) {
      coarse = coarsen(*level, level->size(), groups, executor);
    }
    const auto count = static_cast<Index>(coarse.size());
    Jagged<Index> members = members_of(groups, count);
    level_grounds = merged_grounds(level_grounds, members);
    std::ranges::replace(groups, -1, count);
    mergers.push_back({std::move(groups), std::move(members), {coarse, level_grounds, executor}});
    below = std::move(coarse);
    level = &below;
  }
  last = DenseFactor(*level, level_grounds);
  components = components_of(*level, mergers);
}

}  // namespace laguerre
