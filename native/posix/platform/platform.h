// The platform layer: calls that only some operating systems provide. linux*.cc implement it with
// Linux's own system calls. Every other system gets posix.cc, and macOS adds darwin.cc to that.
//
// A function that returns std::optional returns nullopt if this system cannot give an answer. The
// caller then uses a portable method.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>

#include "posix/platform/traits.h"
#include "posix/system/calls.h"
#include "posix/system/dir_stream.h"
#include "posix/system/path.h"

namespace posix_dirent::platform {

// Whether `code` may mean that the system call itself is unavailable. An old kernel returns ENOSYS.
// A seccomp filter that does not know the call usually returns EPERM.
inline bool may_be_unavailable(int code) { return code == ENOSYS || code == EPERM; }

// Keeps the addon from ever being unloaded, on systems where no linker flag does that. Node unloads
// an addon when the last worker that uses it ends, and the pool's threads may still be running its
// code then.
Status keep_loaded();

// What realpath(3) must know about one name in a path.
struct NamedFile {
  bool is_link = false;
  bool is_directory = false;
  std::string name;  // on macOS, as it is on disk, which can differ in case or normalisation
};

// Looks up the last name in `path`, without following a link there.
Result<NamedFile> look_up_name(int dir, const std::string& path);

// A look_up_name that keeps the spelling which `path` has.
inline Result<NamedFile> look_up_as_spelt(int dir, const std::string& path) {
  const Result<Stat> stat = stat_at(dir, path.c_str(), AT_SYMLINK_NOFOLLOW);
  if (!stat) return stat.error();
  return NamedFile{S_ISLNK(stat->st_mode), S_ISDIR(stat->st_mode),
                   std::string(split_last(path).name)};
}

// Whether a call that creates, moves or removes "link/" may act on the link's target. Linux refuses
// such a call. macOS follows the link, even to a file, and so could remove that file.
bool may_follow_before_slash();

// The flag that opens a file of any type without side effects, so that `path_hint` can name it.
// That is O_PATH on Linux. Other systems return nullopt.
std::optional<int> locating_flag();

// The path that the kernel has recorded for `fd`. It is only a hint: it may be out of date, end in
// " (deleted)", or start from a root directory other than this process's.
std::optional<std::string> path_hint(int fd);

// Whether the mount that holds `fd` is known to be reachable from the process's root directory. If
// so, the `path_hint` of `fd` starts from that root.
bool is_below_root(int fd);

// Looks up `path` in one system call that refuses all symbolic links. With `beneath`, it also
// refuses to leave `dir`. Returns Ok if the path exists and has no link in it, and ENOENT or
// ENOTDIR if the lookup failed that way before it met a link. Unless `dir` is AT_FDCWD, it returns
// EXDEV for a path that crosses a mount point or is refused by `beneath`. In every other case it
// returns nullopt, and the caller must resolve the path another way.
std::optional<Status> check_free_of_links(int dir, const std::string& path, bool beneath);

// Call this before following, in user space, a link that has just been read. It returns the error
// that the kernel would give if it were asked to follow the link, if any. It returns EAGAIN if
// `name` is no longer a link.
Status check_may_follow(int dir, const char* name, bool is_last);

// Identifies a directory together with the mount through which it is seen. It holds the mount id,
// the device number, the inode number, and the seconds and nanoseconds of the birth time. The birth
// time, where there is one, is included because a file server can give the inode number of a
// removed directory to a new one while the old one is still open here.
using Place = std::array<uint64_t, 5>;

// The Place of `path`, or of `dir` itself if `path` is empty.
std::optional<Place> place_of(int dir, const char* path);

// Like stat_at, but it also fills in the birth time where the system and the file system have one.
Result<Stat> stat_with_birth(int dir, const char* path, int flags);

// Like stat_at, but it has a network or FUSE file system ask its server rather than answer from its
// cache, where the system has a way to do that.
Result<Stat> stat_uncached(int dir, const char* path, int flags);

// Identifies a directory even after its fd has been closed. The inode number alone is not enough
// then, because the directory may be removed and a new one given the same number.
struct DirectoryId {
  FileId file;
  timespec birth{};  // zero if it is not known
};

Result<DirectoryId> directory_id(int fd);

// Returns ESTALE unless `fd` is open on the directory `expected`.
Status check_same(int fd, const DirectoryId& expected);

// Opens `path` in one system call that cannot leave `dir`. After nullopt, the caller must resolve
// the path one name at a time.
std::optional<Result<UniqueFd>> open_beneath(int dir, const char* path, int flags, mode_t mode);

enum class Rename : uint8_t { kReplace, kNoReplace, kExchange };

// Renames atomically with kNoReplace or kExchange. Returns ENOTSUP where the system cannot.
Status rename_specially(int from_dir, const char* from, int to_dir, const char* to, Rename how);

// Whether a rename with kNoReplace in `dir`, if it is supported, is known to spare a file that
// another machine has just made. Linux's SMB client only looks for the name beforehand.
bool can_trust_no_replace(int dir);

// Whether the directory is known to be append-only, so that no name in it can be renamed or
// removed.
bool is_append_only(int dir);

// A chmod that fails with ENOTSUP on a link instead of following it. Returns nullopt if the kernel
// has no such call.
std::optional<Status> chmod_no_follow(int dir, const char* name, mode_t mode);

// Like access(2), with `path` resolved from `dir`.
Status access_following(int dir, const char* path, int mode);

// Has the kernel check access to `name` without following a link. Returns nullopt if the kernel
// offers no way to do that.
std::optional<Status> access_no_follow(int dir, const char* name, int mode);

// Whether `fd` is the root of a mount, or nullopt if the kernel cannot say. Comparing device
// numbers does not answer this: a bind mount has the st_dev of its source, and a btrfs subvolume
// has its own st_dev without being a mount.
Result<std::optional<bool>> is_mount_root(int fd);

// Whether `fd` is known to be on a FUSE file system. There a user-space program supplies the
// answers, so they need not be consistent.
Result<bool> is_on_fuse(int fd);

// An open directory that a traversal reads once from start to end, in the fastest way that the
// system has: getdents64 on Linux, and readdir(3) elsewhere.
class DirReader {
 public:
  DirReader() = default;
  explicit DirReader(UniqueFd fd) : fd_(std::move(fd)) {}

  explicit operator bool() const { return fd_ || stream_; }
  int fd() const { return stream_ ? stream_->fd() : fd_.get(); }

  // Appends entries, other than "." and "..", until `batch` holds at least `limit` or the directory
  // ends. Entries that were read before an error stay in `batch`.
  Result<Rest> read(Batch& batch, size_t limit);

 private:
  UniqueFd fd_;
  // This takes over `fd_` where reading needs a DIR*. It is a pointer to keep the class small,
  // since a traversal moves each reader several times.
  std::unique_ptr<DirStream> stream_;
  Repetition repetition_;
};

}  // namespace posix_dirent::platform
