#include "files.h"

#include <dirent.h>
#include <dlfcn.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include <cerrno>
#include <cstring>
#include <map>

namespace simulation {
namespace {

using Function = long (*)(long, long, long, long, long, long, long);

std::map<int, Slot*> owners;  // of the open fds

// NOLINTNEXTLINE(bugprone-throwing-static-initialization)
const auto real_syscall = reinterpret_cast<Function>(dlsym(RTLD_NEXT, "syscall"));

long make_call(long number, long a, long b = 0, long c = 0, long d = 0, long e = 0) {
  return real_syscall(number, a, b, c, d, e, 0);
}

Slot* slot_of(int fd, const char* path = "") {
  if (!files.is_watched) return nullptr;
  const char* mark = std::strstr(path, "/slot");
  if (mark != nullptr) return &files.slots.at(mark[std::strlen("/slot")] - '0');
  const auto found = owners.find(fd);
  return found == owners.end() ? nullptr : found->second;
}

void hold_up(Slot& slot) {
  require(!holds_lock(), "no system call is made under a lock");
  if (slot.stuck_until && one_in(20)) wait_until(std::exchange(slot.stuck_until, nullptr));
  if (slot.longest_delay.count() > 0 && one_in(4)) sleep(Time(below(slot.longest_delay.count())));
  yield();
}

bool is_out_of_fds() {
  const bool is_short = now() >= files.shortage_begins && now() < files.shortage_ends;
  return is_short && owners.size() >= files.fds_left;
}

size_t count_files(const char* entries, long size) {
  size_t count = 0;
  for (long at = 0; at < size;) {
    const auto* entry = reinterpret_cast<const dirent64*>(entries + at);
    count += entry->d_type == DT_REG ? 1 : 0;
    at += entry->d_reclen;
  }
  return count;
}

}  // namespace

// The stand-ins are named by asm labels, since two of the originals are variadic.

int watched_openat(int dir, const char* path, int flags, int mode) __asm__("openat");
int watched_openat(int dir, const char* path, int flags, int mode) {
  Slot* slot = slot_of(dir, path);
  if (slot != nullptr) hold_up(*slot);
  if (slot != nullptr && is_out_of_fds()) {
    slot->was_refused = true;
    errno = EMFILE;
    return -1;
  }
  const auto fd =
      static_cast<int>(make_call(SYS_openat, dir, reinterpret_cast<long>(path), flags, mode));
  if (slot == nullptr || fd < 0) return fd;
  owners[fd] = slot;
  slot->most_fds = std::max(slot->most_fds, ++slot->fds);
  files.check();
  return fd;
}

int watched_close(int fd) __asm__("close");
int watched_close(int fd) {
  if (Slot* slot = slot_of(fd)) {
    hold_up(*slot);
    owners.erase(fd);
    --slot->fds;
  }
  return static_cast<int>(make_call(SYS_close, fd));
}

long watched_syscall(long number, long a, char* b, long c, long d, long e) __asm__("syscall");
long watched_syscall(long number, long a, char* b, long c, long d, long e) {
  Slot* slot = number == SYS_getdents64 ? slot_of(static_cast<int>(a)) : nullptr;
  if (slot != nullptr) hold_up(*slot);
  const long result = make_call(number, a, reinterpret_cast<long>(b), c, d, e);
  if (slot == nullptr || result < 0) return result;
  slot->files_read += count_files(b, result);
  files.check();
  return result;
}

int watched_getrlimit(int, rlimit* limit) __asm__("getrlimit");
int watched_getrlimit(int, rlimit* limit) {
  *limit = {files.fd_limit, files.fd_limit};
  return 0;
}

}  // namespace simulation
