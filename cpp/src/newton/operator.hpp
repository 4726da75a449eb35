// A Laplacian laid out for vector instructions.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "laguerre/laplacian.hpp"

namespace laguerre {

/// Nodes to a block. They are merged, and smoothed in turn, only within one.
inline constexpr std::size_t kBlock = 4096;

/// The sliced ELLPACK format: within a block, rows are sorted by length, and each *slice* of eight
/// is swept at once. A node's place in that order is its *slot*, and all vectors here are by slot.
///
/// A link into another block points at a *ghost*, a copy of that value after the end of the vector,
/// so blocks can be swept at the same time. Members that take `begin` work on the block from there.
class Operator {
 public:
  static constexpr std::size_t kSlice = 8;

  /// One link of each row of a slice. A row that has no more has links of strength 0 to itself.
  struct Column {
    std::array<Index, kSlice> slots;
    std::array<float, kSlice> strengths;
  };

  /// `grounds` has one entry for each node, or none.
  Operator(const Jagged<Laplacian::Link>& links, std::span<const double> grounds,
           const Executor& executor);

  [[nodiscard]] std::size_t size() const { return nodes_.size(); }

  /// The length of a vector: whole slices, and for one that is multiplied also the ghosts.
  [[nodiscard]] std::size_t padded_size() const { return inverses_.size(); }
  [[nodiscard]] std::size_t size_with_ghosts() const { return padded_size() + ghosts_.size(); }

  [[nodiscard]] Index node(std::size_t slot) const { return nodes_[slot]; }
  [[nodiscard]] Index slot(std::size_t node) const { return slots_[node]; }

  /// Calls `visit(ghost, slot)` for each ghost of a block, with the slot that it copies.
  template <class Visit>
  void for_ghosts(std::size_t begin, const Visit& visit) const {
    for (auto at = first_ghosts_[begin / kBlock]; at < first_ghosts_[begin / kBlock + 1]; ++at) {
      visit(padded_size() + at, ghosts_[at]);
    }
  }

  /// A Gauss-Seidel sweep on L x = b, with the ghosts as they are.
  void relax(std::size_t begin, const double* b, double* x, bool backward) const;

  /// Writes L x to `product`, which starts at the block. No other block may change x meanwhile.
  void multiply(std::size_t begin, double* x, double* product) const;

 private:
  [[nodiscard]] std::span<const std::size_t> slices_of(std::size_t begin) const;
  void order_block(const Jagged<Laplacian::Link>& links, std::size_t begin, std::size_t end);
  void fill_block(const Jagged<Laplacian::Link>& links, std::span<const double> grounds,
                  std::size_t begin, std::size_t end);

  Buffer<Index> nodes_;
  Buffer<Index> slots_;
  Buffer<float> inverses_;  // about 1 / L_ii, or 0
  Buffer<double> grounds_;
  std::vector<std::size_t> first_columns_;  // of each slice
  Buffer<Column> columns_;
  std::vector<std::size_t> first_ghosts_;  // of each block
  Buffer<Index> ghosts_;
};

}  // namespace laguerre
