// Preloaded, this makes the first read of each directory take READ_DELAY_MS longer, as on a
// network mount.
#include <dlfcn.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstdlib>

namespace {

using Function = long (*)(long, long, long, long, long, long, long);

Function next(const char* symbol) { return reinterpret_cast<Function>(dlsym(RTLD_NEXT, symbol)); }

void wait_for_the_network() {
  const char* delay = std::getenv("READ_DELAY_MS");
  if (delay != nullptr) usleep(std::atoi(delay) * 1000);
}

}  // namespace

// libuv lists a directory with one scandir.
long slow_scandir(long, long, long, long) __asm__("scandir64");
long slow_scandir(long a, long b, long c, long d) {
  wait_for_the_network();
  return next("scandir64")(a, b, c, d, 0, 0, 0);
}

// The traversal engine calls getdents64 until it returns nothing.
long slow_syscall(long, long, long, long, long, long, long) __asm__("syscall");
long slow_syscall(long number, long a, long b, long c, long d, long e, long f) {
  if (number == SYS_getdents64 && lseek(static_cast<int>(a), 0, SEEK_CUR) == 0) {
    wait_for_the_network();
  }
  return next("syscall")(number, a, b, c, d, e, f);
}
