// Vectors for large arrays that are about to be overwritten.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

namespace laguerre {

/// Large blocks come straight from the system: with `malloc`, a solve's peak memory would be a
/// third higher. Fresh pages are slow to touch, so freed blocks are reused, up to as many as are in
/// use. Huge pages are not asked for, since a virtual machine can take longer to provide one than
/// it saves.
void* allocate_block(std::size_t bytes);
void free_block(void* block, std::size_t bytes) noexcept;

/// Throws std::bad_alloc unless the system could provide so many bytes more. It touches none.
void require_memory(std::size_t bytes);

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
