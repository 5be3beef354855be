#include "posix/system/calls.h"

#include <array>
#include <climits>

#include "posix/platform/traits.h"
#include "posix/system/path.h"

namespace posix_dirent {
namespace {

Result<UniqueFd> open_as_given(int dir, const char* path, int flags, mode_t mode = 0) {
  const int fd = retry([&] { return ::openat(dir, path, flags | O_CLOEXEC, mode); });
  if (fd < 0) return Error::last();
  return UniqueFd(fd);
}

// Opens a file with O_CREAT and without O_EXCL. On macOS that fails with ENOENT if somebody else
// creates the file at the same moment. An open with O_EXCL has no such fault, so it tells a lost
// race from a missing directory.
Result<UniqueFd> open_or_create(int dir, const char* path, int flags, mode_t mode) {
  // To lose again, the file must be removed and created anew. But a link into a missing directory
  // gives the same two errors for ever, so there is a limit.
  constexpr int kMostRaces = 8;
  for (int left = kMostRaces;; --left) {
    Result<UniqueFd> fd = open_as_given(dir, path, flags, mode);
    if (fd.code() != ENOENT || left == 0) return fd;
    fd = open_as_given(dir, path, flags | O_EXCL, mode);
    if (fd.code() != EEXIST) return fd;
  }
}

Status expect_directory(const Result<Stat>& stat) {
  if (!stat) return stat.error();
  return S_ISDIR(stat->st_mode) ? Status(Ok{}) : Error{ENOTDIR};
}

// Opens a directory with O_NOFOLLOW alone, and checks its type with two stats in place of
// O_DIRECTORY. The first stat avoids opening a device or a FIFO. If one is swapped in after that,
// O_NONBLOCK and O_NOCTTY keep the open from blocking or taking a terminal, and the second stat
// rejects it.
Result<UniqueFd> open_without_o_directory(int dir, const char* path, int flags) {
  const Status before = expect_directory(stat_at(dir, path, AT_SYMLINK_NOFOLLOW));
  if (!before) return before.error();
  Result<UniqueFd> fd = open_as_given(dir, path, (flags & ~O_DIRECTORY) | O_NONBLOCK | O_NOCTTY);
  if (!fd) return may_be_link(fd.code()) ? Error{ENOTDIR} : fd.error();
  if (const Status after = expect_directory(stat_fd(fd->get())); !after) return after.error();
  return fd;
}

}  // namespace

bool may_be_link(int code) {
#ifdef EFTYPE
  if (code == EFTYPE) return true;  // NetBSD
#endif
  // POSIX says ELOOP and FreeBSD EMLINK; with O_DIRECTORY, Linux says ENOTDIR.
  return code == ELOOP || code == EMLINK || code == ENOTDIR;
}

bool may_ignore_no_follow(int flags) {
#ifdef O_PATH
  if ((flags & O_PATH) != 0) return false;
#endif
  constexpr int kPair = O_NOFOLLOW | O_DIRECTORY;
  return (flags & kPair) == kPair && !platform::refuses_link_as_directory();
}

// The kernel is asked with no directory and no path, so nothing can be opened. The flags that
// nearly every open has cannot contradict each other, and are spared that call.
bool are_invalid_flags(int flags) {
  constexpr int kForFiles = O_WRONLY | O_RDWR | O_CREAT | O_EXCL | O_TRUNC | O_APPEND;
  const int usual = kSearchDirectory | ((flags & O_DIRECTORY) != 0 ? 0 : kForFiles);
  if ((flags & ~(usual | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY)) == 0) return false;
  return open_as_given(-1, "", flags).code() == EINVAL;
}

Result<UniqueFd> open_at(int dir, const char* path, int flags, mode_t mode) {
  if (!may_ignore_no_follow(flags)) {
    const bool may_race = (flags & (O_CREAT | O_EXCL)) == O_CREAT;
    return (may_race ? open_or_create : open_as_given)(dir, path, flags, mode);
  }
  const bool only_reads = (flags & (O_WRONLY | O_RDWR | O_CREAT | O_TRUNC)) == 0;
  if (only_reads) return open_without_o_directory(dir, path, flags);
  // Without O_DIRECTORY, these flags could create or truncate a regular file. So the directory is
  // opened safely first, and the flags are then applied to its ".".
  const Result<UniqueFd> held = open_at(dir, path, kSearchDirectory | O_NOFOLLOW);
  if (!held) return held.error();
  return open_as_given(held->get(), ".", flags, mode);
}

Result<Stat> stat_at(int dir, const char* path, int flags) {
  Stat stat;
  if (retry([&] { return ::fstatat(dir, path, &stat, flags); }) != 0) return Error::last();
  return stat;
}

Result<std::string> read_link_at(int dir, const char* path) {
  std::array<char, 1024> usual;
  std::string larger;
  char* buffer = usual.data();
  // readlink truncates without reporting it. So if the buffer is full, try again with a larger one.
  for (size_t capacity = usual.size(); capacity <= kMaxPath; capacity *= 4) {
    const ssize_t size = retry([&] { return ::readlinkat(dir, path, buffer, capacity); });
    if (size < 0) return Error::last();
    if (static_cast<size_t>(size) < capacity) return std::string(buffer, size);
    larger.resize(capacity * 4);
    buffer = larger.data();
  }
  return Error{ENAMETOOLONG};
}

Result<UniqueFd> duplicate(int fd) {
  UniqueFd copy(retry([&] { return ::fcntl(fd, F_DUPFD_CLOEXEC, 0); }));
  if (!copy) return Error::last();
  return copy;
}

Result<Stat> stat_fd(int fd) {
  if (fd == AT_FDCWD) return stat_at(fd, ".", 0);
  Stat stat;
  if (retry([&] { return ::fstat(fd, &stat); }) != 0) return Error::last();
  return stat;
}

Result<bool> is_root_directory(const Stat& stat) {
  const Result<Stat> top = stat_at(AT_FDCWD, "/", 0);
  if (!top) return top.error();
  return FileId::of(*top) == FileId::of(stat) && has_same_ctime(*top, stat);
}

bool is_removed(int dir) {
  const Result<Stat> stat = stat_at(dir, ".", 0);
  // For a removed directory, NFS returns ESTALE. /proc returns ESRCH if the process has ended.
  if (!stat) return stat.code() == ENOENT || stat.code() == ESTALE || stat.code() == ESRCH;
  return stat->st_nlink == 0;
}

Result<FileId> identify(int fd) {
  const Result<Stat> stat = stat_fd(fd);
  if (!stat) return stat.error();
  return FileId::of(*stat);
}

}  // namespace posix_dirent
