// The platform layer: calls on a file's content and attributes. See platform.h.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "posix/system/calls.h"

namespace posix_dirent::platform {

// One entry of a POSIX access ACL, as Linux numbers them.
struct AclEntry {
  enum Tag : uint16_t {
    kOwner = 1,
    kUser = 2,
    kOwningGroup = 4,
    kGroup = 8,
    kMask = 16,
    kOthers = 32
  };

  uint16_t tag;
  uint16_t rights;  // read, write and execute, as in three bits of a mode
  uint32_t id;      // the uid of a kUser entry, or the gid of a kGroup entry

  bool operator==(const AclEntry& other) const {
    return tag == other.tag && rights == other.rights && id == other.id;
  }
};

// A file's owner, group, mode, ACL and extended attributes. Writing to a file in place keeps these,
// so an atomic write copies them from the old file to the new one.
struct Attributes {
  Stat stat;
  std::vector<AclEntry> acl;  // empty if the mode alone describes the permissions
  std::vector<std::pair<std::string, std::string>> extended;  // names and values

  // Set if the file system answered the request for the ACL with EIO. Then only `stat` is known.
  // Some that have no extended attributes at all answer like that, such as rclone 1.60.
  Error acl_error{};
};

// Reads only the attributes that lstat gives, without the ACL or the extended attributes.
inline Result<Attributes> read_stat_only(int dir, const char* name) {
  const Result<Stat> stat = stat_at(dir, name, AT_SYMLINK_NOFOLLOW);
  if (!stat) return stat.error();
  return Attributes{*stat, {}, {}};
}

// Reads the attributes of `name`, without following a link, as far as the process is allowed to.
// Returns EAGAIN if the file was replaced meanwhile. An owner or a group that cannot be determined
// is -1.
Result<Attributes> read_attributes(int dir, const char* name);

// Returns EACCES if the kernel would refuse to let the process overwrite `file` in place, because
// of who owns it. On Linux that is the setting fs.protected_regular.
Status check_may_overwrite(int dir, const Stat& file);

// The extended attribute that holds the ACL which an SMB server enforces.
inline constexpr std::string_view kServerAclName = "system.cifs_acl";

// Sets the file's ACL. An empty `acl` removes the one that the file inherited from its directory.
Status set_acl(int fd, const std::vector<AclEntry>& acl);
Status set_extended(int fd, const std::string& name, const std::string& value);

// Creates a file in `dir` that has no name (O_TMPFILE), open for reading and writing.
// `link_nameless` can give it a name later. Success with an empty fd means that such files are not
// available here.
Result<UniqueFd> create_nameless(int dir, mode_t mode);
Status link_nameless(int fd, int dir, const char* name);

// Copies up to `most` bytes inside the kernel, and advances the offsets of both fds. Returns the
// number copied. 0 can mean the end of the file, a failure or no support, so the caller must then
// continue with read and write.
size_t copy_in_kernel(int from, int to, size_t most);

// Like fsync, but on every system the data reaches the disk itself and not only the drive's cache.
Status sync(int fd);

// Whether poll on a FIFO waits until its first writer has come, and returns when its last writer
// has gone.
bool can_poll_fifos();

// Calls mknodat, or mkfifoat for a FIFO. Returns ENOTSUP where the system lacks them.
Status make_node(int dir, const char* name, mode_t mode, dev_t device);

// Fills `bytes` with unpredictable data. `size` must be at most 256.
Status fill_with_random(void* bytes, size_t size);

}  // namespace posix_dirent::platform
