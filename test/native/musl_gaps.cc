// Lets Debian's libstdc++ and libgcc_s load on musl, for the tests. They ask for glibc's loader by
// name, so this library is given that name, and supplies the few symbols that musl lacks.
#include <cstddef>

#define PROVIDES(symbol) __asm__(symbol)

extern "C" {
long getrandom(void* buffer, size_t size, unsigned flags);
size_t strftime_l(char* out, size_t size, const char* format, const void* time, void* locale);
void* malloc(size_t size);
void free(void* memory);
void* memmove(void* to, const void* from, size_t size);
[[noreturn]] void abort();
}

char single_threaded PROVIDES("__libc_single_threaded") = 0;

unsigned random_word() PROVIDES("arc4random");
unsigned random_word() {
  unsigned word = 0;
  if (getrandom(&word, sizeof word, 0) != sizeof word) abort();
  return word;
}

size_t format_time(char*, size_t, const char*, const void*, void*) PROVIDES("__strftime_l");
size_t format_time(char* out, size_t size, const char* format, const void* time, void* locale) {
  return strftime_l(out, size, format, time, locale);
}

// The runtimes' thread-local objects are not destroyed, which a test can afford.
int at_thread_exit() PROVIDES("__cxa_thread_atexit_impl");
int at_thread_exit() { return 0; }

// Only libgcc's unwinder asks. The runtimes throw nothing, and the addon has an unwinder of its
// own.
int find_object() PROVIDES("_dl_find_object");
int find_object() { return -1; }

// libgcc_s defines these two under a version that musl does not see. Nothing reads the result.
struct CpuModel {
  unsigned vendor, type, subtype, features;
};
CpuModel cpu_model PROVIDES("__cpu_model");
int detect_cpu() PROVIDES("__cpu_indicator_init");
int detect_cpu() { return 0; }

// GCC 13's std::string::_M_replace_cold: puts `text`, which is part of the same string, in place of
// `old_size` characters at `at`, before a tail of `tail` characters.
void replace_within(void*, char*, size_t, const char*, size_t, size_t)
    PROVIDES("_ZNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEE15_M_replace_coldEPcmPKcmm");
void replace_within(void*, char* at, size_t old_size, const char* text, size_t size, size_t tail) {
  void* copy = malloc(size + 1);
  if (copy == nullptr) abort();
  memmove(copy, text, size);
  memmove(at + size, at + old_size, tail);
  memmove(at, copy, size);
  free(copy);
}
