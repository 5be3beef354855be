// The seam between portable code and what only some systems offer. linux*.cc implement it
// with Linux's own calls. Every other system gets posix.cc, and macOS adds to that in
// darwin.cc.
#pragma once

#include <array>
#include <optional>
#include <string>

#include "posix/platform/traits.h"
#include "posix/system/calls.h"
#include "posix/system/dir_stream.h"

namespace posix_dirent::platform {

// An old kernel says ENOSYS; a seccomp filter that does not know the call usually says EPERM.
inline bool may_be_unavailable(int code) { return code == ENOSYS || code == EPERM; }

// Keeps the addon's code in memory for good, where no flag of the linker does. Node unloads an
// addon with the last worker that uses it, and our threads may outlive that.
Status keep_loaded();

// How the directory spells the entry `name`, whose lstat is `stat`, if realpath(3) asks that.
Result<std::string> name_on_disk(int dir, const std::string& name, const Stat& stat);

// The open flag that yields an fd for any file without touching it, if path_hint can then name it.
std::optional<int> locating_flag();

// The path that the kernel remembers for `fd`. It may be stale, decorated or another root's.
std::optional<std::string> path_hint(int fd);

// Whether the mount of `fd` is known to be reachable from the process's root, so that its hint is
// not another root's.
bool is_below_root(int fd);

// Ok if `path` exists and has no link in it; ENOENT or ENOTDIR if it ends so before any link.
// No answer means "resolve it another way".
std::optional<Status> check_free_of_links(int dir, const std::string& path, bool beneath);

// For a link that has just been read, and is to be followed by hand: the error that the kernel
// would give instead. EAGAIN if it is no longer a link.
Status check_may_follow(int dir, const char* name, bool is_last);

// What tells a directory from every other, and from itself as seen through another mount. It has
// the birth time, where there is one, since a server can use an open directory's number again.
using Place = std::array<uint64_t, 5>;

// Of `dir` itself if the path is empty. No answer means that the system cannot say.
std::optional<Place> place_of(int dir, const char* path);

// stat_at, with the birth time where the system and the file system have one.
Result<Stat> stat_with_birth(int dir, const char* path, int flags);

// Like stat_at, but it has a network or FUSE file system ask its server rather than answer from its
// cache, where the system has a way to do that.
Result<Stat> stat_uncached(int dir, const char* path, int flags);

// Which directory an fd was open on, for after it is closed: a new one may be given its number.
struct LastingId {
  FileId file;
  timespec birth{};  // zero if it is not known
};

Result<LastingId> lasting_id(int fd);

// ESTALE unless `fd` is open on the directory `expected`.
Status check_same(int fd, const LastingId& expected);

// Opens `path` in one call without leaving `dir`. No answer means "resolve it name by name".
std::optional<Result<UniqueFd>> open_beneath(int dir, const char* path, int flags, mode_t mode);

enum class Rename : uint8_t { kReplace, kNoReplace, kExchange };

// The two atomic variants of renameat; ENOTSUP where the system has none.
Status rename_specially(int from_dir, const char* from, int to_dir, const char* to, Rename how);

// chmod that refuses a link with ENOTSUP. No answer means that the kernel has no such call.
std::optional<Status> chmod_no_follow(int dir, const char* name, mode_t mode);

// What access(2) would say from `dir`.
Status access_following(int dir, const char* path, int mode);

// The kernel's own access check of `name`, which is not followed. No answer means that it has none.
std::optional<Status> access_no_follow(int dir, const char* name, int mode);

// Whether `fd` is the top of a mount, if the kernel can say. Devices do not settle it: a bind mount
// has the st_dev of its source, and a btrfs subvolume has one of its own.
Result<std::optional<bool>> is_mount_root(int fd);

// Whether `fd` is known to be on a file system whose answers a program makes up.
Result<bool> is_on_fuse(int fd);

// An open directory that a traversal reads once, by the fastest means there is.
class DirReader {
 public:
  DirReader() = default;
  explicit DirReader(UniqueFd fd) : fd_(std::move(fd)) {}

  explicit operator bool() const { return fd_ || stream_; }
  int fd() const { return stream_ ? stream_.fd() : fd_.get(); }

  // Appends about `limit` entries, dots left out. Those read before an error stay in `batch`.
  Result<Rest> read(Batch& batch, size_t limit);

 private:
  UniqueFd fd_;
  DirStream stream_;  // takes over `fd_` where reading needs a DIR*
  Repetition repetition_;
};

}  // namespace posix_dirent::platform
