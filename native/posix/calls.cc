#include "posix/calls.h"

#include <array>
#include <climits>

namespace posix_dirent {

bool may_be_link(int code) {
#ifdef EFTYPE
  if (code == EFTYPE) return true;  // NetBSD
#endif
  // POSIX says ELOOP and FreeBSD EMLINK; with O_DIRECTORY, Linux says ENOTDIR.
  return code == ELOOP || code == EMLINK || code == ENOTDIR;
}

Result<UniqueFd> open_at(int dir, const char* path, int flags, mode_t mode) {
  const int fd = retry([&] { return ::openat(dir, path, flags | O_CLOEXEC, mode); });
  if (fd < 0) return Error::last();
  return UniqueFd(fd);
}

Result<Stat> stat_at(int dir, const char* path, int flags) {
  Stat stat;
  if (retry([&] { return ::fstatat(dir, path, &stat, flags); }) != 0) return Error::last();
  return stat;
}

Result<std::string> read_link_at(int dir, const char* path) {
  std::array<char, PATH_MAX> usual;
  std::string larger;
  char* buffer = usual.data();
  // readlink truncates in silence, so a full buffer means "try a larger one".
  for (size_t capacity = usual.size();; capacity *= 2) {
    const ssize_t size = retry([&] { return ::readlinkat(dir, path, buffer, capacity); });
    if (size < 0) return Error::last();
    if (static_cast<size_t>(size) < capacity) return std::string(buffer, size);
    larger.resize(capacity * 2);
    buffer = larger.data();
  }
}

Result<Stat> stat_fd(int fd) {
  if (fd == AT_FDCWD) return stat_at(fd, ".", 0);
  Stat stat;
  if (retry([&] { return ::fstat(fd, &stat); }) != 0) return Error::last();
  return stat;
}

Result<FileId> identify(int fd) {
  const Result<Stat> stat = stat_fd(fd);
  if (!stat) return stat.error();
  return FileId::of(*stat);
}

}  // namespace posix_dirent
