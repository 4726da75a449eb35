// Vectors for large arrays that are about to be overwritten.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

namespace laguerre {

/// Large blocks come straight from the system, in huge pages if it has them, and go straight back:
/// `malloc` would keep them, and a solve's peak memory would be a third higher.
void* allocate_block(std::size_t bytes);
void free_block(void* block, std::size_t bytes) noexcept;

/// Hands back to the system what `malloc` has kept, where that is possible.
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
