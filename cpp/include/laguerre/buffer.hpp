// Vectors for large arrays that are about to be overwritten.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

namespace laguerre {

/// Large blocks come straight from the system, in huge pages if it has them. Fresh pages are slow
/// to touch, so freed blocks are reused, but never at the cost of a higher peak, and only as many
/// are kept as there are in use. With `malloc`, a solve's peak memory would be a third higher.
void* allocate_block(std::size_t bytes);
void free_block(void* block, std::size_t bytes) noexcept;

/// Asks for huge pages, if a stretch of memory that is about to be written is long enough.
void prefer_huge_pages(void* begin, std::size_t bytes);

/// Hands back to the system what is kept for reuse, and where that is possible what `malloc` keeps.
void trim_heap();

template <class T>
struct BufferAllocator {
  using value_type = T;

  BufferAllocator() = default;
  template <class Other>
  explicit BufferAllocator(const BufferAllocator<Other>& /*other*/) {}
  bool operator==(const BufferAllocator&) const = default;

  T* allocate(std::size_t count) { return static_cast<T*>(allocate_block(count * sizeof(T))); }
  void deallocate(T* block, std::size_t count) noexcept { free_block(block, count * sizeof(T)); }
  void construct(T* place) { ::new (static_cast<void*>(place)) T; }
};

/// A vector whose new entries are left as they are, so that threads can be the first to write them.
template <class T>
using Buffer = std::vector<T, BufferAllocator<T>>;

}  // namespace laguerre
