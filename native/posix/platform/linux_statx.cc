// The platform layer for Linux: the calls that use statx(2).
#include <sys/syscall.h>
#include <sys/sysmacros.h>

#include <array>
#include <atomic>

#include "posix/platform/linux.h"
#include "posix/platform/platform.h"

namespace posix_dirent::platform {
namespace {

struct StatxTime {
  int64_t seconds;
  uint32_t nanoseconds;

  timespec to_timespec() const {
    timespec time{};
    time.tv_sec = static_cast<time_t>(seconds);
    time.tv_nsec = static_cast<int32_t>(nanoseconds);
    return time;
  }
};

// struct statx, declared here because the headers that the addon is built with may lack it.
struct Statx {
  uint32_t mask;
  uint32_t block_size;
  uint64_t attributes;
  uint32_t links;
  uint32_t uid;
  uint32_t gid;
  uint16_t mode;
  uint64_t ino;
  uint64_t size;
  uint64_t blocks;
  uint64_t known_attributes;
  alignas(8) StatxTime accessed;
  alignas(8) StatxTime born;
  alignas(8) StatxTime changed;
  alignas(8) StatxTime modified;
  alignas(8) std::array<uint32_t, 2> special_device;  // major and minor
  std::array<uint32_t, 2> device;
  uint64_t mount;
  std::array<uint64_t, 13> rest;
};
static_assert(sizeof(Statx) == 256);

// The STATX_*, AT_STATX_* and STATX_ATTR_* constants of statx(2).
constexpr uint32_t kInode = 0x100;
constexpr uint32_t kBasicStats = 0x7ff;
constexpr uint32_t kBirthTime = 0x800;
constexpr uint32_t kMountId = 0x1000;
constexpr int kForceSync = 0x2000;
constexpr int kDoNotSync = 0x4000;
constexpr uint64_t kAttributeAppend = 0x20;
constexpr uint64_t kAttributeMountRoot = 0x2000;

Status call_statx(int dir, const char* path, int flags, uint32_t wanted, Statx* found) {
  return check([&] { return ::syscall(SYS_statx, dir, path, flags, wanted, found); });
}

// Whether `code` may mean that statx is unavailable. Some file systems and some sandboxes return
// these errors from statx although fstatat works.
bool lacks_statx(int code) {
  return may_be_unavailable(code) || code == EOPNOTSUPP || code == EINVAL;
}

Stat to_stat(const Statx& found) {
  Stat stat{};
  stat.st_dev = makedev(found.device[0], found.device[1]);
  stat.st_ino = found.ino;
  stat.st_mode = found.mode;
  stat.st_nlink = found.links;
  stat.st_uid = found.uid;
  stat.st_gid = found.gid;
  stat.st_rdev = makedev(found.special_device[0], found.special_device[1]);
  stat.st_size = static_cast<off_t>(found.size);
  stat.st_blksize = static_cast<blksize_t>(found.block_size);
  stat.st_blocks = static_cast<blkcnt_t>(found.blocks);
  stat.st_atim = found.accessed.to_timespec();
  stat.st_mtim = found.modified.to_timespec();
  stat.st_ctim = found.changed.to_timespec();
  if ((found.mask & kBirthTime) != 0) stat.birth = found.born.to_timespec();
  return stat;
}

}  // namespace

Result<Stat> stat_with_birth(int dir, const char* path, int flags) {
  // Once the kernel or a seccomp filter has refused statx, it always will, so the refusal is
  // cached.
  static std::atomic<bool> is_refused{false};
  if (is_refused) return stat_at(dir, path, flags);

  Statx found;
  // fstatat never triggers an automount of the last name. statx needs a flag to behave the same.
  const Status asked =
      call_statx(dir, path, flags | AT_NO_AUTOMOUNT, kBasicStats | kBirthTime, &found);
  if (asked) return to_stat(found);
  if (!lacks_statx(asked.code())) return asked.error();
  if (may_be_unavailable(asked.code())) {
    // ENOSYS or EPERM may have come from this one file system. A call with a null path never
    // reaches a file system, so it shows whether statx itself is refused.
    is_refused = may_be_unavailable(call_statx(AT_FDCWD, nullptr, 0, 0, nullptr).code());
  }
  return stat_at(dir, path, flags);
}

Result<Stat> stat_uncached(int dir, const char* path, int flags) {
  Statx found;
  const Status asked =
      call_statx(dir, path, flags | AT_NO_AUTOMOUNT | kForceSync, kBasicStats, &found);
  if (asked) return to_stat(found);
  return lacks_statx(asked.code()) ? stat_at(dir, path, flags) : asked.error();
}

std::optional<Place> place_of(int dir, const char* path) {
  // The Place of an open fd cannot change, so a network file system need not ask its server.
  const int flags =
      *path == '\0' ? AT_EMPTY_PATH | kDoNotSync : AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT;
  Statx found;
  const Status asked = call_statx(dir, path, flags, kInode | kBirthTime | kMountId, &found);
  if (!asked || (found.mask & kMountId) == 0) return std::nullopt;
  return Place{found.mount, makedev(found.device[0], found.device[1]), found.ino,
               static_cast<uint64_t>(found.born.seconds), found.born.nanoseconds};
}

bool is_missing_on_server(int dir, const char* name) {
  Statx found;
  const int flags = AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT | kForceSync;
  return call_statx(dir, name, flags, kBasicStats, &found).code() == ENOENT;
}

bool is_append_only(int dir) {
  Statx found;
  const Status asked = call_statx(dir, "", AT_EMPTY_PATH | kDoNotSync, 0, &found);
  return asked && (found.attributes & kAttributeAppend) != 0;
}

Result<std::optional<bool>> is_mount_root(int fd) {
  Statx found{};
  const Status asked = call_statx(fd, "", AT_EMPTY_PATH, 0, &found);
  if (!asked && !lacks_statx(asked.code())) return asked.error();
  if ((found.known_attributes & kAttributeMountRoot) == 0) return std::optional<bool>();
  return std::optional((found.attributes & kAttributeMountRoot) != 0);
}

}  // namespace posix_dirent::platform
