// Vectors for large arrays that are about to be overwritten.
#pragma once

#include <cstddef>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

namespace laguerre {

/// Asks the system to back a large block with huge pages, which makes first use much quicker.
void prefer_huge_pages(void* block, std::size_t bytes);

template <class T>
struct BufferAllocator : std::allocator<T> {
  template <class Other>
  struct rebind {
    using other = BufferAllocator<Other>;
  };

  T* allocate(std::size_t count) {
    T* const block = std::allocator<T>::allocate(count);
    prefer_huge_pages(block, count * sizeof(T));
    return block;
  }

  void construct(T* place) { ::new (static_cast<void*>(place)) T; }
};

/// A vector whose new entries are left as they are, so that threads can be the first to write them.
template <class T>
using Buffer = std::vector<T, BufferAllocator<T>>;

}  // namespace laguerre
