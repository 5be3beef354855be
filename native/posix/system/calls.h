// Single system calls: checked, retried after EINTR, and close-on-exec.
#pragma once

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <string>

#include "posix/system/fd.h"
#include "posix/system/result.h"

#ifdef __APPLE__
#define st_atim st_atimespec
#define st_mtim st_mtimespec
#define st_ctim st_ctimespec
#endif

namespace posix_dirent {

struct Stat : stat {
  timespec birth{};  // zero unless platform::stat_with_birth found it
};

// Opens a directory only to resolve names from it, which takes no read permission.
#if defined(O_PATH)
inline constexpr int kSearchDirectory = O_PATH | O_DIRECTORY;
#elif defined(O_SEARCH)
inline constexpr int kSearchDirectory = O_SEARCH | O_DIRECTORY;
#else
inline constexpr int kSearchDirectory = O_RDONLY | O_DIRECTORY;
#endif

// Opens a directory to list it. Without O_DIRECTORY, opening a FIFO would block.
inline constexpr int kReadDirectory = O_RDONLY | O_DIRECTORY;

// What makes a file the same file, whatever its names.
struct FileId {
  dev_t dev = 0;
  ino_t ino = 0;

  static FileId of(const Stat& stat) { return {stat.st_dev, stat.st_ino}; }
  bool operator==(const FileId& other) const { return ino == other.ino && dev == other.dev; }
  bool operator!=(const FileId& other) const { return !(*this == other); }
};

inline bool has_same_ctime(const Stat& a, const Stat& b) {
  return a.st_ctim.tv_sec == b.st_ctim.tv_sec && a.st_ctim.tv_nsec == b.st_ctim.tv_nsec;
}

// Whether the directory `found` at the ".." of `child` is surely the `expected` one. Where a child
// has its parent's number, the file system may be giving that number to every directory.
inline bool is_known_parent(FileId found, FileId expected, FileId child) {
  return found == expected && found != child;
}

// Signals interrupt a call now and then, but a file system can answer EINTR for ever.
inline constexpr int kMostInterruptions = 10000;

// Repeats a call that returns -1 while signals interrupt it.
template <class Function>
auto retry(Function call) {
  for (int left = kMostInterruptions;; --left) {
    const auto result = call();
    if (result != -1 || errno != EINTR || left == 0) return result;
  }
}

// Makes a call whose only result is success or errno.
template <class Function>
Status check(Function call) {
  if (retry(call) == -1) return Error::last();
  return Ok{};
}

// Whether open(O_NOFOLLOW) may have failed with `code` because it met a link.
bool may_be_link(int code);

inline bool leads_nowhere(int code) { return code == ENOENT || code == ENOTDIR; }

inline bool is_out_of_fds(int code) { return code == EMFILE || code == ENFILE; }

// Whether the process may not do it, or the file system cannot, as against a failure on the way.
inline bool is_refusal(int code) {
  // The first two are one number on Linux.
  constexpr std::array kRefusals{ENOTSUP, EOPNOTSUPP, ENOSYS, EPERM, EACCES, EINVAL};
  return std::find(kRefusals.begin(), kRefusals.end(), code) != kRefusals.end();
}

// Whether the kernel might follow a link in spite of the O_NOFOLLOW in `flags`. gVisor does when
// O_DIRECTORY is set too, except with O_PATH.
bool may_ignore_no_follow(int flags);

// openat, in which O_NOFOLLOW holds on every kernel. Every open of a path goes through here.
Result<UniqueFd> open_at(int dir, const char* path, int flags, mode_t mode = 0);
Result<Stat> stat_at(int dir, const char* path, int flags);
Result<std::string> read_link_at(int dir, const char* path);

Result<UniqueFd> duplicate(int fd);

// fstat that also takes AT_FDCWD.
Result<Stat> stat_fd(int fd);
Result<FileId> identify(int fd);

// Whether `stat` is that of "/". The times are compared too, in case all directories share a
// number.
Result<bool> is_top(const Stat& stat);

// Whether the file system says that the open directory `dir` no longer exists.
bool is_removed(int dir);

}  // namespace posix_dirent
