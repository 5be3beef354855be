#include "files.h"

#include <dirent.h>
#include <dlfcn.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include <cerrno>
#include <cstring>
#include <map>
#include <set>

namespace simulation {
namespace {

using Function = long (*)(long, long, long, long, long, long, long);

std::map<int, Slot*> owners;  // of the open fds
std::map<int, std::set<std::string>> listed;

// NOLINTNEXTLINE(bugprone-throwing-static-initialization)
const auto real_syscall = reinterpret_cast<Function>(dlsym(RTLD_NEXT, "syscall"));

long make_call(long number, long a, long b = 0, long c = 0, long d = 0, long e = 0) {
  return real_syscall(number, a, b, c, d, e, 0);
}

Slot* slot_of(int fd, const char* path = "") {
  if (!files.is_watched) return nullptr;
  const char* mark = std::strstr(path, "/slot");
  if (mark != nullptr) return &files.slots.at(mark[std::strlen("/slot")] - '0');
  for (Slot& slot : files.slots) {
    if (slot.base == fd) return &slot;
  }
  const auto found = owners.find(fd);
  return found == owners.end() ? nullptr : found->second;
}

void hold_up(Slot& slot) {
  require(!holds_lock(), "no system call is made under a lock");
  note_service(slot);
  slot.most_calls_at_once = std::max(slot.most_calls_at_once, ++slot.calls_now);
  if (slot.stuck_until && one_in(20)) wait_until(std::exchange(slot.stuck_until, nullptr));
  if (slot.stall.count() > 0 && one_in(20)) sleep(std::exchange(slot.stall, {}));
  if (slot.delay.count() > 0 && (files.delays_every_call || one_in(4))) {
    sleep(files.delays_every_call ? slot.delay : Time(below(slot.delay.count())));
  }
  yield();
  note_service(slot);
  --slot.calls_now;
}

// For a call that takes a name. Returns false, with errno set, if it is to fail.
bool look_up(Slot* slot, std::string_view name) {
  if (slot == nullptr) return true;
  const char kind = name.empty() ? ' ' : name.back();
  require(kind != 'p' || slot->may_look_at_pruned, "a pruned directory is not looked at");
  ++slot->calls;
  slot->files_looked_at += kind == 'f' ? 1 : 0;
  if (kind == 'h' && slot->hangs_until) wait_until(slot->hangs_until);
  hold_up(*slot);
  files.check();
  if (kind == 'g') errno = ENOENT;
  return kind != 'g';
}

// Makes a call that gives an fd, if there is one to be had.
int take_fd(Slot* slot, long number, long a, long b, long c, long d = 0) {
  const bool is_short = now() >= files.shortage_begins && now() < files.shortage_ends;
  if (slot != nullptr && is_short && owners.size() >= files.fds_left) {
    slot->was_refused = true;
    errno = EMFILE;
    return -1;
  }
  const auto fd = static_cast<int>(make_call(number, a, b, c, d));
  if (slot == nullptr || fd < 0) return fd;
  owners[fd] = slot;
  slot->most_fds = std::max(slot->most_fds, ++slot->fds);
  files.check();
  return fd;
}

void count_entries(Slot& slot, int fd, char* entries, long size) {
  for (long at = 0; at < size;) {
    auto* entry = reinterpret_cast<dirent64*>(entries + at);
    // The tmpfs of Linux 6.18 starts a listing again if all that was left of it has gone.
    if (!listed[fd].insert(entry->d_name).second) std::memcpy(entry->d_name, ".", 2);
    slot.files_read += entry->d_type == DT_REG ? 1 : 0;
    slot.names_read += entry->d_name[0] != '.' ? 1 : 0;
    at += entry->d_reclen;
  }
}

}  // namespace

void note_service(Slot& slot) {
  if (!slot.wanted_since) return;
  if (slot.calls_now == 0) {
    slot.longest_neglect = std::max(slot.longest_neglect, now() - *slot.wanted_since);
  }
  slot.wanted_since = now();
}

// The stand-ins are named by asm labels, since some of the originals are variadic.

int watched_openat(int dir, const char* path, int flags, int mode) __asm__("openat");
int watched_openat(int dir, const char* path, int flags, int mode) {
  Slot* slot = slot_of(dir, path);
  if (!look_up(slot, path)) return -1;
  return take_fd(slot, SYS_openat, dir, reinterpret_cast<long>(path), flags, mode);
}

// The engine calls it only to copy an fd.
int watched_fcntl(int fd, int command, int least) __asm__("fcntl");
int watched_fcntl(int fd, int command, int least) {
  return take_fd(slot_of(fd), SYS_fcntl, fd, command, least);
}

void note_close(int fd) {
  if (Slot* slot = slot_of(fd)) {
    hold_up(*slot);
    owners.erase(fd);
    listed.erase(fd);
    --slot->fds;
  }
}

int watched_close(int fd) __asm__("close");
int watched_close(int fd) {
  note_close(fd);
  return static_cast<int>(make_call(SYS_close, fd));
}

int watched_closedir(DIR* dir) __asm__("closedir");
int watched_closedir(DIR* dir) {
  note_close(dirfd(dir));
  return reinterpret_cast<int (*)(DIR*)>(dlsym(RTLD_NEXT, "closedir"))(dir);
}

int watched_fstatat(int dir, const char* path, void* stat, int flags) __asm__("fstatat");
int watched_fstatat(int dir, const char* path, void* stat, int flags) {
  if (!look_up(slot_of(dir), path)) return -1;
  return static_cast<int>(make_call(SYS_newfstatat, dir, reinterpret_cast<long>(path),
                                    reinterpret_cast<long>(stat), flags));
}

int watched_fstat(int fd, struct stat* stat) __asm__("fstat");
int watched_fstat(int fd, struct stat* stat) {
  const long result = make_call(SYS_fstat, fd, reinterpret_cast<long>(stat));
  if (const Slot* slot = slot_of(fd)) stat->st_ctim = {slot->change_time, 0};
  return static_cast<int>(result);
}

int watched_unlinkat(int dir, const char* path, int flags) __asm__("unlinkat");
int watched_unlinkat(int dir, const char* path, int flags) {
  if (!look_up(slot_of(dir), path)) return -1;
  return static_cast<int>(make_call(SYS_unlinkat, dir, reinterpret_cast<long>(path), flags));
}

long watched_syscall(long number, long a, char* b, long c, long d, long e) __asm__("syscall");
long watched_syscall(long number, long a, char* b, long c, long d, long e) {
  // Without it, a confined path takes the most fds.
  if (number == SYS_openat2) {
    errno = ENOSYS;
    return -1;
  }
  const bool reads = number == SYS_getdents64;
  Slot* slot = reads || number == SYS_statx ? slot_of(static_cast<int>(a)) : nullptr;
  if (!look_up(slot, reads || slot == nullptr ? "" : b)) return -1;
  const long result = make_call(number, a, reinterpret_cast<long>(b), c, d, e);
  if (slot == nullptr || !reads || result < 0) return result;
  count_entries(*slot, static_cast<int>(a), b, result);
  files.check();
  return result;
}

int watched_getrlimit(int, rlimit* limit) __asm__("getrlimit");
int watched_getrlimit(int, rlimit* limit) {
  *limit = {files.fd_limit, files.fd_limit};
  return 0;
}

}  // namespace simulation
