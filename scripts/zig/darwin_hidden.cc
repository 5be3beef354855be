// Linked into the prebuilt binaries for macOS, where Zig's linker takes no list of exports.
//
// Its C++ library exports operator new and delete as weak symbols, which the loader would merge
// with those of Node and of other addons. A hidden definition takes the place of each. They go by
// their mangled names, because the compiler lets no declaration of these operators be hidden.
//
// If the addon uses any other form of them, the library's own object comes in and all are exported
// again. `npm run prebuilds` then fails, and that form has to be added here.
#include <algorithm>
#include <cstddef>
#include <cstdlib>
#include <new>

#pragma GCC visibility push(hidden)

namespace posix_dirent::hidden {

void* try_allocate(size_t size, size_t alignment = 0) {
  void* memory = nullptr;
  alignment = std::max(alignment, alignof(std::max_align_t));
  return ::posix_memalign(&memory, alignment, std::max<size_t>(size, 1)) == 0 ? memory : nullptr;
}

void* allocate(size_t size, size_t alignment = 0) {
  void* memory = try_allocate(size, alignment);
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}

#define DEFINE(symbol, Result, parameters, body)     \
  Result as##symbol parameters __asm__("_" #symbol); \
  Result as##symbol parameters { return body; }

DEFINE(_Znwm, void*, (size_t size), allocate(size))
DEFINE(_Znam, void*, (size_t size), allocate(size))
DEFINE(_ZnwmRKSt9nothrow_t, void*, (size_t size, const void*), try_allocate(size))
DEFINE(_ZnwmSt11align_val_t, void*, (size_t size, size_t to), allocate(size, to))
DEFINE(_ZnamSt11align_val_t, void*, (size_t size, size_t to), allocate(size, to))
DEFINE(_ZdlPv, void, (void* memory), std::free(memory))
DEFINE(_ZdaPv, void, (void* memory), std::free(memory))
DEFINE(_ZdlPvm, void, (void* memory, size_t), std::free(memory))
DEFINE(_ZdaPvm, void, (void* memory, size_t), std::free(memory))
DEFINE(_ZdlPvSt11align_val_t, void, (void* memory, size_t), std::free(memory))
DEFINE(_ZdaPvSt11align_val_t, void, (void* memory, size_t), std::free(memory))
DEFINE(_ZdlPvmSt11align_val_t, void, (void* memory, size_t, size_t), std::free(memory))
DEFINE(_ZdaPvmSt11align_val_t, void, (void* memory, size_t, size_t), std::free(memory))

}  // namespace posix_dirent::hidden

#pragma GCC visibility pop
