// The calls that came with macOS 13 (xnu, bsd/sys/stat.h). They are a library of their own, so that
// a test can run without them. The underscore is the one that Mach-O puts before every C name.
#include <sys/stat.h>

int make_fifo(int dir, const char* path, mode_t mode) __asm__("_mkfifoat");
int make_fifo(int dir, const char* path, mode_t mode) { return mkfifoat(dir, path, mode); }

int make_node(int dir, const char* path, mode_t mode, dev_t device) __asm__("_mknodat");
int make_node(int dir, const char* path, mode_t mode, dev_t device) {
  return mknodat(dir, path, mode, device);
}
