// The seam for Linux. The calls go through syscall(2), and their structures are spelled out here,
// because the C libraries and kernel headers that we build on may predate them.
#include <sys/syscall.h>

#include <array>
#include <cstddef>
#include <cstring>

#include "posix/platform.h"

// Calls added since Linux 5.1 have one number on all the architectures that Node supports.
#ifndef SYS_openat2
#define SYS_openat2 437
#endif
#ifndef SYS_fchmodat2
#define SYS_fchmodat2 452
#endif

namespace posix_dirent::platform {
namespace {

// An old kernel says ENOSYS; a seccomp filter that does not know the call usually says EPERM.
bool may_be_unavailable(int code) { return code == ENOSYS || code == EPERM; }

// struct open_how of openat2(2).
struct OpenHow {
  uint64_t flags;
  uint64_t mode;
  uint64_t resolve;
};
constexpr uint64_t kResolveNoMagicLinks = 0x02;
constexpr uint64_t kResolveBeneath = 0x08;

// struct statx of statx(2), as far as we read it.
struct Statx {
  uint32_t mask;
  uint32_t block_size;
  uint64_t attributes;
  std::array<uint64_t, 30> rest;
};
static_assert(sizeof(Statx) == 256);
constexpr uint64_t kAttributeMountRoot = 0x2000;

// struct linux_dirent64 of getdents(2), up to the name that follows it.
struct DirentHeader {
  uint64_t ino;
  int64_t offset;
  uint16_t size;
  uint8_t type;
};
constexpr size_t kDirentNameOffset = offsetof(DirentHeader, type) + 1;

constexpr unsigned kRenameNoReplace = 1;
constexpr unsigned kRenameExchange = 2;

}  // namespace

std::optional<int> locating_flag() { return O_PATH; }

std::optional<std::string> path_hint(int fd) {
  const std::string link = "/proc/self/fd/" + std::to_string(fd);
  Result<std::string> path = read_link_at(AT_FDCWD, link.c_str());
  if (!path) return std::nullopt;
  return std::move(*path);
}

std::optional<Result<UniqueFd>> open_beneath(int dir, const char* path, int flags, mode_t mode) {
  // Unlike openat, openat2 refuses a mode that it has no use for.
  const bool creates = (flags & O_CREAT) != 0 || (flags & O_TMPFILE) == O_TMPFILE;
  const OpenHow how{static_cast<uint32_t>(flags | O_CLOEXEC), creates ? mode & 07777 : 0,
                    kResolveBeneath | kResolveNoMagicLinks};
  const long fd = retry([&] { return ::syscall(SYS_openat2, dir, path, &how, sizeof how); });
  if (fd >= 0) return UniqueFd(static_cast<int>(fd));

  // These may be openat2's own verdicts rather than the path's: EAGAIN follows a rename anywhere
  // on the system, EINVAL a flag that openat ignores, and ELOOP a magic link.
  const int code = errno;
  if (may_be_unavailable(code) || code == EAGAIN || code == EINVAL || code == ELOOP) {
    return std::nullopt;
  }
  return Error{code};
}

Status rename_specially(int from_dir, const char* from, int to_dir, const char* to, Rename how) {
  const unsigned flags = how == Rename::kExchange ? kRenameExchange : kRenameNoReplace;
  const Status renamed =
      check([&] { return ::syscall(SYS_renameat2, from_dir, from, to_dir, to, flags); });
  if (renamed.code() == ENOSYS) return Error{ENOTSUP};
  return renamed;
}

std::optional<Status> chmod_no_follow(int dir, const char* name, mode_t mode) {
  const Status changed =
      check([&] { return ::syscall(SYS_fchmodat2, dir, name, mode, AT_SYMLINK_NOFOLLOW); });
  if (may_be_unavailable(changed.code())) return std::nullopt;
  return changed;
}

Result<bool> is_mount_root(int fd) {
  Statx found{};
  const Status asked =
      check([&] { return ::syscall(SYS_statx, fd, "", AT_EMPTY_PATH, 0, &found); });
  if (!asked && !may_be_unavailable(asked.code())) return asked.error();
  return (found.attributes & kAttributeMountRoot) != 0;
}

// getdents64 spares each directory the three system calls and the allocation of fdopendir.
Result<Rest> DirReader::read(Batch& batch, size_t limit) {
  alignas(DirentHeader) std::array<char, size_t{32} * 1024> buffer;
  while (batch.size() < limit) {
    const long size =
        retry([&] { return ::syscall(SYS_getdents64, fd_.get(), buffer.data(), buffer.size()); });
    // A directory that has been removed says ENOENT; readdir(3) takes that as its end too.
    if (size == 0 || (size < 0 && errno == ENOENT)) return Rest::kNone;
    if (size < 0) return Error::last().during(Call::kReaddir);

    DirentHeader header{};
    for (long at = 0; at < size; at += header.size) {
      std::memcpy(&header, &buffer[at], kDirentNameOffset);
      const std::string_view name(&buffer[at + kDirentNameOffset]);
      if (!is_dot_or_dot_dot(name)) batch.add(name, header.ino, header.type);
    }
  }
  return Rest::kMore;
}

}  // namespace posix_dirent::platform
