// Wrappers for single system calls. They return a Result, retry after EINTR, and open every fd
// close-on-exec.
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

// The flags for opening a directory only to resolve names from it. With O_PATH or O_SEARCH, that
// needs no read permission.
#if defined(O_PATH)
inline constexpr int kSearchDirectory = O_PATH | O_DIRECTORY;
#elif defined(O_SEARCH)
inline constexpr int kSearchDirectory = O_SEARCH | O_DIRECTORY;
#else
inline constexpr int kSearchDirectory = O_RDONLY | O_DIRECTORY;
#endif

// The flags for opening a directory to list it. Without O_DIRECTORY, the open would block if the
// path turned out to be a FIFO.
inline constexpr int kReadDirectory = O_RDONLY | O_DIRECTORY;

// A file's identity: its device and inode numbers.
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

// Whether `found`, the directory that was reached through the ".." of `child`, is certainly the
// `expected` one. Some file systems give every directory the same inode number. So if the child has
// the same number as its parent, the match proves nothing.
inline bool is_known_parent(FileId found, FileId expected, FileId child) {
  return found == expected && found != child;
}

// How many times a call is retried after EINTR. Signals cause only a few retries, but a file system
// can return EINTR for ever.
inline constexpr int kMostInterruptions = 10000;

// Runs `call`, and runs it again each time that it returns -1 with EINTR.
template <class Function>
auto retry(Function call) {
  for (int left = kMostInterruptions;; --left) {
    const auto result = call();
    if (result != -1 || errno != EINTR || left == 0) return result;
  }
}

// Like `retry`, for a call whose only result is success or an errno.
template <class Function>
Status check(Function call) {
  if (retry(call) == -1) return Error::last();
  return Ok{};
}

// Whether an open with O_NOFOLLOW may have failed with `code` because the name is a symbolic link.
bool may_be_link(int code);

// Whether `code` means that the path does not lead to any file.
inline bool is_not_found(int code) { return code == ENOENT || code == ENOTDIR; }

// Whether `code` means that the process may not do this. File permissions give EACCES. The sandbox
// and the privacy settings of macOS give EPERM, as do some security modules on Linux.
inline bool is_denial(int code) { return code == EACCES || code == EPERM; }

inline bool is_out_of_fds(int code) { return code == EMFILE || code == ENFILE; }

// Whether `code` means that the operation is forbidden or unsupported, as opposed to having been
// attempted and having failed.
inline bool is_refusal(int code) {
  // ENOTSUP and EOPNOTSUPP are the same number on Linux, but not on every system.
  constexpr std::array kRefusals{ENOTSUP, EOPNOTSUPP, ENOSYS, EPERM, EACCES, EINVAL};
  return std::find(kRefusals.begin(), kRefusals.end(), code) != kRefusals.end();
}

// Whether the kernel might follow a link in spite of the O_NOFOLLOW in `flags`. gVisor does when
// O_DIRECTORY is set too, except with O_PATH.
bool may_ignore_no_follow(int flags);

// Whether the kernel refuses `flags` with EINVAL, whatever the path.
bool are_invalid_flags(int flags);

// Like openat, but O_NOFOLLOW holds even on a kernel that may ignore it, and O_CREAT survives a
// race to create the file. Use this, and not openat, to open a path.
Result<UniqueFd> open_at(int dir, const char* path, int flags, mode_t mode = 0);
Result<Stat> stat_at(int dir, const char* path, int flags);
Result<std::string> read_link_at(int dir, const char* path);

// Like dup, but the copy is close-on-exec.
Result<UniqueFd> duplicate(int fd);

// Like fstat, but `fd` may also be AT_FDCWD.
Result<Stat> stat_fd(int fd);
Result<FileId> identify(int fd);

// Whether `stat` describes the root directory, "/". The change times are compared too, because some
// file systems give every directory the same inode number.
Result<bool> is_root_directory(const Stat& stat);

// Whether the file system says that the open directory `dir` no longer exists.
bool is_removed(int dir);

}  // namespace posix_dirent
