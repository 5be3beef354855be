// Calling the next definition of a C library function, whatever its signature.
#pragma once

#include <dlfcn.h>

#include <array>

namespace shim {

// Every argument and result here fits a register, so one signature serves all of them.
using Word = long;
using Function = Word (*)(Word, Word, Word, Word, Word, Word, Word);
using Words = std::array<Word, 7>;

// "Next" depends on which library asks, so each library must have its own copy of this.
[[gnu::visibility("hidden")]] inline Function next(const char* symbol) {
  return reinterpret_cast<Function>(dlsym(RTLD_NEXT, symbol));
}

inline Word invoke(Function function, const Words& a) {
  return function(a[0], a[1], a[2], a[3], a[4], a[5], a[6]);
}

template <class T>
T* pointer(Word word) {
  return reinterpret_cast<T*>(word);  // NOLINT(performance-no-int-to-ptr)
}

}  // namespace shim
