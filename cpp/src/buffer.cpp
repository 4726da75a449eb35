#include "laguerre/buffer.hpp"

#include <sys/mman.h>

#include <new>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace laguerre {
namespace {

// Just below the size from which `malloc` would at first map a block of its own.
constexpr std::size_t kLarge = 100'000;

}  // namespace

void* allocate_block(std::size_t bytes) {
  if (bytes < kLarge) {
    return ::operator new(bytes);
  }
  void* const block =
      mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (block == MAP_FAILED) {
    throw std::bad_alloc();
  }
#ifdef MADV_HUGEPAGE
  if (bytes >= std::size_t{4} << 20U) {
    madvise(block, bytes, MADV_HUGEPAGE);  // Only advice: it may fail.
  }
#endif
  return block;
}

void free_block(void* block, std::size_t bytes) noexcept {
  if (bytes < kLarge) {
    ::operator delete(block);
  } else {
    munmap(block, bytes);
  }
}

void trim_heap() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace laguerre
