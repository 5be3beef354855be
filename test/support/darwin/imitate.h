// How a stand-in takes the place of a C library function, for the addon and for Node alike. The
// fault shim comes before it, so a test can still count the addon's calls, or make them fail.
#pragma once

#include <fcntl.h>

#include <atomic>
#include <cerrno>

#include "../shim/words.h"

namespace darwin {

using shim::pointer;
using shim::Word;

// One call to the C library. A stand-in may change the arguments before it passes the call on.
struct Call {
  shim::Function real;
  shim::Words args;

  int number(size_t index) const { return static_cast<int>(args[index]); }
  const char* text(size_t index) const { return pointer<char>(args[index]); }
  void set_text(size_t index, const char* text) { args[index] = reinterpret_cast<Word>(text); }
  Word pass_on() const { return shim::invoke(real, args); }
};

// While one of these lives, the thread's calls reach Linux unchanged.
struct OnLinux {
  static inline thread_local int depth = 0;

  OnLinux() { ++depth; }
  OnLinux(const OnLinux&) = delete;
  OnLinux& operator=(const OnLinux&) = delete;
  ~OnLinux() { --depth; }
};

inline int fail(int code) {
  errno = code;
  return -1;
}

// Defines `symbol` to return the value of `imitation`, an expression that can use `call`.
#define STAND_IN(symbol, imitation)                                          \
  Word darwin_##symbol(Word, Word, Word, Word, Word, Word) __asm__(#symbol); \
  Word darwin_##symbol(Word a, Word b, Word c, Word d, Word e, Word f) {     \
    static std::atomic<shim::Function> real;                                 \
    if (real == nullptr) real = shim::next(#symbol);                         \
    Call call{real, {a, b, c, d, e, f}};                                     \
    if (OnLinux::depth > 0) return call.pass_on();                           \
    const OnLinux on_linux;                                                  \
    return (imitation);                                                      \
  }

}  // namespace darwin
