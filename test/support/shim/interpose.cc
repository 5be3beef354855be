// The C library functions that the shim stands in for. Calls from anyone but the addon pass
// through. Each is named by an asm label, so that it need not repeat the declaration in the
// system's headers.
#include <dirent.h>
#include <execinfo.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <chrono>
#include <climits>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <new>

#include "apple.h"
#include "state.h"
#include "words.h"

namespace shim {
namespace {

constexpr Word kCwd = -100;
constexpr ino_t kSharedInode = 7;
constexpr ino_t kEmptyFileInode = 999999999;

// Set while the shim works, so that its own allocations pass.
thread_local bool busy = false;

// Logs a call from the addon, and returns the errno that it is to fail with, or 0.
int verdict(const char* call, bool is_system_call) {
  const std::lock_guard lock(mutex);
  busy = true;
  const std::string name = std::string(" ") + call + " ";
  plan.log += name;
  busy = false;
  if (is_system_call && ++plan.system_calls == plan.swap_at) {
    constexpr Word kExchange = 2;
    invoke(next("renameat2"), {kCwd, reinterpret_cast<Word>(plan.swap_a.c_str()), kCwd,
                               reinterpret_cast<Word>(plan.swap_b.c_str()), kExchange});
    ++plan.injected;
  }
  if (is_system_call && plan.system_calls == plan.remove_at) {
    busy = true;
    std::error_code ignored;  // the test sees what is left
    std::filesystem::remove_all(plan.remove_path, ignored);
    busy = false;
    ++plan.injected;
  }
  for (Rule& rule : plan.rules) {
    if (rule.calls.empty() ? !is_system_call : rule.calls.find(name) == std::string::npos) continue;
    const int count = ++rule.seen;
    if (count < rule.from || count > rule.to || count % rule.every != 0) continue;
    if (&rule == &plan.rules.back()) ++plan.injected;
    return rule.code;
  }
  return 0;
}

// The fd that a call works on or from.
int fd_of(std::string_view call, const Words& arguments) {
  if (call == "readdir" || call == "closedir") return dirfd(pointer<DIR>(arguments[0]));
  const bool by_number =
      call == "getdents64" || call == "statx" || call == "openat2" || call == "copy_file_range";
  return static_cast<int>(arguments[by_number ? 1 : 0]);
}

using PathBuffer = std::array<char, 4096>;

// The path that /proc shows for `fd`, or an empty one.
std::string_view path_of(int fd, PathBuffer& path) {
  std::array<char, 64> link{};
  std::snprintf(link.data(), link.size(), "/proc/self/fd/%d", fd);
  const ssize_t size = readlink(link.data(), path.data(), path.size());
  return {path.data(), static_cast<size_t>(std::max<ssize_t>(size, 0))};
}

// A server on libfuse's high-level interface turns each request into a path. So once a directory
// has been removed, even fstat and fstatfs fail on an fd that is still open on it.
bool is_on_removed_directory(std::string_view call, const Words& arguments) {
  if (call == "opendir" || call == "fcntl" || call == "getcwd") return false;
  constexpr std::string_view kMark = " (deleted)";
  PathBuffer buffer;
  const std::string_view path = path_of(fd_of(call, arguments), buffer);
  return path.size() > kMark.size() && path.substr(path.size() - kMark.size()) == kMark;
}

// For how many milliseconds the plan holds a call up. The caller holds the mutex.
int delay_of(const char* call, const Words& arguments) {
  int ms = 0;
  for (Delay& delay : plan.delays) {
    if (delay.calls.find(std::string(" ") + call + " ") == std::string::npos) continue;
    PathBuffer buffer;
    const int fd = fd_of(call, arguments);
    const std::string_view path = path_of(fd, buffer);
    if (path.empty() || path.find(delay.under) == std::string_view::npos) continue;
    // Most readdir calls are answered from the C library's buffer.
    if (std::strcmp(call, "readdir") == 0 && lseek(fd, 0, SEEK_CUR) != 0) continue;
    if (++delay.seen >= delay.from) ms = std::max(ms, delay.ms);
  }
  return ms;
}

void hold_up(const char* call, const Words& arguments) {
  std::unique_lock lock(mutex);
  const int ms = delay_of(call, arguments);
  if (ms == 0) return;
  const auto end = std::chrono::steady_clock::now() + std::chrono::milliseconds(ms);
  const int round = releases;
  plan.peak_held = std::max(plan.peak_held, ++held_up);
  lock.unlock();
  while (releases == round && std::chrono::steady_clock::now() < end) usleep(2500);
  --held_up;
}

void count_fds(int change) {
  const std::lock_guard lock(mutex);
  plan.fds += change;
  plan.peak_fds = std::max(plan.peak_fds, plan.fds);
}

// Whether the addon is the caller, directly or through the C++ library.
[[gnu::always_inline]] inline bool reached_from_addon() {
  if (!active || busy || !plan.watch_library) return false;
  std::array<void*, 8> frames{};
  busy = true;
  const int depth = backtrace(frames.data(), frames.size());
  busy = false;
  // A sanitizer's own backtrace adds a frame in front of ours.
  const auto* ours = std::find(&frames[0], &frames[depth], __builtin_return_address(0));
  for (; ours != &frames[depth]; ++ours) {
    if (!plan.cxx_library.holds(*ours)) return plan.addon.holds(*ours);
  }
  return false;
}

// struct dirent64 and struct linux_dirent64 are laid out alike.
struct Dirent {
  uint64_t ino;
  int64_t offset;
  uint16_t size;
  uint8_t type;
  std::array<char, 8192> name;
};

// Returns false if the entry is to be left out.
bool distort(Dirent& entry) {
  char* name = entry.name.data();
  if (plan.unknown_types) entry.type = 0;
  if (plan.shared_inodes && entry.type == DT_DIR) entry.ino = kSharedInode;
  if (plan.wrong_types) entry.type = entry.type == DT_DIR ? DT_REG : DT_DIR;
  if (plan.big_inodes) {
    entry.ino = std::strcmp(name, "max") == 0 ? UINT64_MAX : (uint64_t{1} << 53) + std::atoi(name);
  }
  thread_local int seen = 0;
  return !plan.skip_entries || name[0] == '.' || ++seen % 2 == 0;
}

Word distort_readdir(Word found, Function real, const Words& arguments) {
  while (found != 0 && !distort(*pointer<Dirent>(found))) found = invoke(real, arguments);
  const char* name = found == 0 ? "." : pointer<Dirent>(found)->name.data();
  if (!plan.long_names || name[0] == '.') return found;

  thread_local Dirent longer;
  std::memcpy(&longer, pointer<Dirent>(found), offsetof(Dirent, name));
  const size_t size = std::strlen(name);
  for (size_t i = 0; i < 1000; ++i) std::memcpy(&longer.name[i * size], name, size + 1);
  return reinterpret_cast<Word>(&longer);
}

void distort_getdents(char* buffer, Word size) {
  for (Word at = 0; at < size;) {
    auto& entry = *reinterpret_cast<Dirent*>(buffer + at);
    // An entry is left out by renaming it ".".
    if (!distort(entry)) std::memcpy(entry.name.data(), ".", 2);
    at += entry.size;
  }
}

ino_t distorted_inode(mode_t mode, uint64_t size, ino_t ino) {
  static std::atomic<ino_t> next{ino_t{1} << 40};
  if (plan.fat_inodes && S_ISREG(mode) && size == 0) return kEmptyFileInode;
  if (!S_ISDIR(mode)) return ino;
  return plan.changing_inodes ? next++ : plan.shared_inodes ? kSharedInode : ino;
}

void distort_stat(struct stat& stat) {
  stat.st_ino = distorted_inode(stat.st_mode, stat.st_size, stat.st_ino);
}

void distort_statx(struct statx& found) {
  found.stx_ino = distorted_inode(found.stx_mode, found.stx_size, found.stx_ino);
  if (plan.gvisor) found.stx_attributes = found.stx_attributes_mask = 0;
  if (!plan.shared_inodes) return;
  // A birth time would still tell directories apart.
  found.stx_mask &= ~STATX_BTIME;
  found.stx_btime = {};
}

bool overflows_on_apple(std::string_view call, const Words& arguments) {
  if (call == "opendir") return apple::overflows(kCwd, pointer<char>(arguments[0]), PATH_MAX);
  const bool is_at_call = call != "fstat" && call.substr(call.size() - 2) == "at";
  return is_at_call &&
         apple::overflows(static_cast<int>(arguments[0]), pointer<char>(arguments[1]), PATH_MAX);
}

// The errno with which a distortion refuses a call, or 0. It may change the call's arguments.
int distort_call(std::string_view call, Words& arguments) {
  if (plan.by_path_code != 0 && is_on_removed_directory(call, arguments)) return plan.by_path_code;
  if (plan.gvisor && call == "openat" && (arguments[2] & (O_DIRECTORY | O_PATH)) == O_DIRECTORY) {
    arguments[2] &= ~O_NOFOLLOW;
  }
  if (plan.short_transfers && (call == "read" || call == "write")) {
    arguments[2] = std::min<Word>(arguments[2], 1000);
  }
  if (plan.empty_copies && call == "copy_file_range") arguments[5] = 0;
  if (plan.no_tmpfile && call == "openat" && (arguments[2] & O_TMPFILE) == O_TMPFILE)
    return ENOTSUP;
  if (plan.apple_lookups && overflows_on_apple(call, arguments)) return ENAMETOOLONG;
  if (plan.gvisor && call == "openat2") return ENOSYS;
  const bool takes_path = call == "readlinkat" || call == "openat" || call == "linkat";
  const bool in_proc = takes_path && std::strncmp(pointer<char>(arguments[1]), "/proc/", 6) == 0;
  return plan.no_proc && in_proc ? ENOENT : 0;
}

void distort_result(std::string_view call, Word result, const Words& arguments) {
  if (plan.sandbox_errors && errno == EACCES) errno = EPERM;
  if (call == "getdents64") distort_getdents(pointer<char>(arguments[2]), result);
  if (static_cast<int>(result) != 0) return;
  if (call == "fstat") distort_stat(*pointer<struct stat>(arguments[1]));
  if (call == "fstatat") distort_stat(*pointer<struct stat>(arguments[2]));
  if (call == "statx") distort_statx(*pointer<struct statx>(arguments[5]));
}

// Makes a call for the addon, as the plan has it. `failure` is what the call returns on an error.
Word meddle(const char* call, Word failure, Function real, Words arguments) {
  const auto is = [&](const char* name) { return std::strcmp(call, name) == 0; };
  const int saved = errno;
  hold_up(call, arguments);
  if (is("close") || is("closedir")) {
    // Closing releases the fd whatever it reports.
    count_fds(-1);
    if (plan.apple_positions && is("closedir")) apple::forget(pointer<DIR>(arguments[0]));
    const int code = verdict(call, true);
    const Word result = invoke(real, arguments);
    return code == 0 ? result : (errno = code, failure);
  }
  int code = verdict(call, true);
  if (code == 0) code = distort_call(call, arguments);
  errno = code != 0 ? code : saved;
  if (code != 0) return failure;

  const Word result = invoke(real, arguments);
  const bool opened = is("opendir") ? result != 0 : static_cast<int>(result) >= 0;
  if (opened && (is("opendir") || is("openat") || is("openat2") || is("fcntl"))) count_fds(1);
  distort_result(call, result, arguments);
  return is("readdir") ? distort_readdir(result, real, arguments) : result;
}

const char* name_of_syscall(Word number) {
  switch (number) {
    case SYS_getdents64:
      return "getdents64";
    case SYS_renameat2:
      return "renameat2";
    case SYS_statx:
      return "statx";
    case SYS_faccessat:
      return "faccessat1";
    case SYS_copy_file_range:
      return "copy_file_range";
    case SYS_sendfile:
      return "sendfile";
    case 437:
      return "openat2";
    case 439:
      return "faccessat2";
    case 452:
      return "fchmodat2";
    default:
      return "syscall";
  }
}

}  // namespace

#define INTERPOSE(symbol, call, failure)                                            \
  Word shim_##symbol(Word, Word, Word, Word, Word, Word, Word) __asm__(#symbol);    \
  Word shim_##symbol(Word a, Word b, Word c, Word d, Word e, Word f, Word g) {      \
    static std::atomic<Function> real;                                              \
    if (real == nullptr) real = next(#symbol);                                      \
    const Words arguments{a, b, c, d, e, f, g};                                     \
    const bool ours = active && plan.addon.holds(__builtin_return_address(0));      \
    return ours ? meddle(call, failure, real, arguments) : invoke(real, arguments); \
  }

INTERPOSE(opendir, "opendir", 0)
INTERPOSE(fdopendir, "fdopendir", 0)
INTERPOSE(readdir64, "readdir", 0)
INTERPOSE(closedir, "closedir", -1)
INTERPOSE(getcwd, "getcwd", 0)
INTERPOSE(openat64, "openat", -1)
INTERPOSE(close, "close", -1)
INTERPOSE(fcntl64, "fcntl", -1)  // on Linux, only ever to copy an fd
INTERPOSE(fstatat64, "fstatat", -1)
INTERPOSE(fstat64, "fstat", -1)
INTERPOSE(readlinkat, "readlinkat", -1)
INTERPOSE(mkdirat, "mkdirat", -1)
INTERPOSE(unlinkat, "unlinkat", -1)
INTERPOSE(fchmodat, "fchmodat", -1)
INTERPOSE(faccessat, "faccessat", -1)
INTERPOSE(fstatfs64, "fstatfs", -1)
INTERPOSE(read, "read", -1)
INTERPOSE(write, "write", -1)
INTERPOSE(fsync, "fsync", -1)
INTERPOSE(ftruncate64, "ftruncate", -1)
INTERPOSE(fchmod, "fchmod", -1)
INTERPOSE(fchown, "fchown", -1)
INTERPOSE(linkat, "linkat", -1)
INTERPOSE(renameat, "renameat", -1)
INTERPOSE(mkfifoat, "mkfifoat", -1)
INTERPOSE(mknodat, "mknodat", -1)
INTERPOSE(getentropy, "getentropy", -1)
INTERPOSE(getxattr, "getxattr", -1)
INTERPOSE(listxattr, "listxattr", -1)
INTERPOSE(fgetxattr, "getxattr", -1)
INTERPOSE(flistxattr, "listxattr", -1)
INTERPOSE(fsetxattr, "setxattr", -1)
INTERPOSE(fremovexattr, "removexattr", -1)
INTERPOSE(getattrlistat, "getattrlistat", -1)  // only with the stand-ins for macOS
INTERPOSE(syscall, name_of_syscall(a), -1)

#define IMITATE(symbol, imitation)                                             \
  Word shim_##symbol(Word, Word) __asm__(#symbol);                             \
  Word shim_##symbol(Word a, Word b) {                                         \
    static std::atomic<Function> real;                                         \
    if (real == nullptr) real = next(#symbol);                                 \
    const bool ours = active && plan.addon.holds(__builtin_return_address(0)); \
    if (!ours || !plan.apple_positions) return invoke(real, {a, b});           \
    verdict(#symbol, false);                                                   \
    DIR* dir = pointer<DIR>(a);                                                \
    return (imitation);                                                        \
  }

IMITATE(telldir, apple::tell(dir))
IMITATE(seekdir, (apple::seek(dir, b), 0))
IMITATE(rewinddir, (apple::rewind(dir), 0))

Word shim_pthread_create(Word, Word, Word, Word) __asm__("pthread_create");
Word shim_pthread_create(Word thread, Word attributes, Word start, Word argument) {
  const int code = reached_from_addon() ? verdict("pthread_create", false) : 0;
  return code != 0 ? code : invoke(next("pthread_create"), {thread, attributes, start, argument});
}

// operator new(size_t), which operator new[] calls too
Word shim_new(Word) __asm__("_Znwm");
Word shim_new(Word size) {
  static std::atomic<Function> real;
  if (real == nullptr) real = next("_Znwm");
  if (reached_from_addon() && verdict("new", false) != 0) throw std::bad_alloc();
  return invoke(real, {size});
}

}  // namespace shim
