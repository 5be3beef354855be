// The part of the seam that is about a file's content and attributes; see platform.h.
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
  uint16_t rights;  // as three bits of a mode
  uint32_t id;      // of a kUser or a kGroup

  bool operator==(const AclEntry& other) const {
    return tag == other.tag && rights == other.rights && id == other.id;
  }
};

// What a write in place would leave as it is.
struct Attributes {
  Stat stat;
  std::vector<AclEntry> acl;  // empty if the mode says all
  std::vector<std::pair<std::string, std::string>> extended;
};

// Those that lstat gives, and no more.
inline Result<Attributes> stat_alone(int dir, const char* name) {
  const Result<Stat> stat = stat_at(dir, name, AT_SYMLINK_NOFOLLOW);
  if (!stat) return stat.error();
  return Attributes{*stat, {}, {}};
}

// Of `name` itself, as far as the process may read them. EAGAIN if it was replaced meanwhile. An
// owner or a group that cannot be told is -1.
Result<Attributes> read_attributes(int dir, const char* name);

// EACCES if the kernel would keep the process from a write in place, because of who owns the file.
Status check_may_overwrite(int dir, const Stat& file);

// The extended attribute that holds the rights by which an SMB server goes.
inline constexpr std::string_view kServerAclName = "system.cifs_acl";

// An empty one removes what the file has inherited.
Status set_acl(int fd, const std::vector<AclEntry>& acl);
Status set_extended(int fd, const std::string& name, const std::string& value);

// A file in `dir`, open for reading and writing, that has no name and can be given one. No fd means
// that there is no such thing here.
Result<UniqueFd> create_nameless(int dir, mode_t mode);
Status link_nameless(int fd, int dir, const char* name);

// Copies up to `most` bytes, moving both positions. 0 means "go on by reading and writing".
size_t copy_in_kernel(int from, int to, size_t most);

// fsync, as far as the disk itself.
Status sync(int fd);

// Whether poll waits for a FIFO's first writer, and ends when its last has gone.
bool can_poll_fifos();

// mknodat, or mkfifoat for a FIFO; ENOTSUP where the system lacks them.
Status make_node(int dir, const char* name, mode_t mode, dev_t device);

// Up to 256 bytes that nobody can predict.
Status fill_with_random(void* bytes, size_t size);

}  // namespace posix_dirent::platform
