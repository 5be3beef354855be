// Single system calls: checked, retried after EINTR, and close-on-exec.
#pragma once

#include <fcntl.h>
#include <sys/stat.h>

#include <string>

#include "posix/fd.h"
#include "posix/result.h"

namespace posix_dirent {

using Stat = struct stat;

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

// Repeats a call that returns -1 for as long as signals interrupt it.
template <class Function>
auto retry(Function call) {
  for (;;) {
    const auto result = call();
    if (result != -1 || errno != EINTR) return result;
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

Result<UniqueFd> open_at(int dir, const char* path, int flags, mode_t mode = 0);
Result<Stat> stat_at(int dir, const char* path, int flags);
Result<std::string> read_link_at(int dir, const char* path);

// fstat that also takes AT_FDCWD.
Result<Stat> stat_fd(int fd);
Result<FileId> identify(int fd);

}  // namespace posix_dirent
