// Changing one directory entry, or one file's attributes.
#pragma once

#include <array>
#include <ctime>
#include <string>

#include "posix/paths/resolver.h"
#include "posix/platform/platform.h"

namespace posix_dirent {

// With `recursive`, missing parents are made too, and an existing directory is a success.
Status make_directory(const Target& target, mode_t mode, bool recursive);

// Makes a directory whose path is the prefix's and six more characters, and returns that path.
Result<std::string> make_temporary_directory(const Target& prefix);

// A FIFO, a socket, a device or an empty file, as the type in `mode` says.
Status make_node(const Target& target, mode_t mode, dev_t device);

Status unlink_file(const Target& target);
Status remove_directory(const Target& target);
Status rename_entry(const Target& from, const Target& to, platform::Rename how);
Status make_symlink(const std::string& content, const Target& link);

// A link at `from` is not followed.
Status make_link(const Target& from, const Target& to);

Status change_mode(const Target& target, mode_t mode, bool follow);
Status change_owner(const Target& target, uid_t uid, gid_t gid, bool follow);

// The access time, then the modification time.
Status change_times(const Target& target, const std::array<timespec, 2>& times, bool follow);

// Where the entry that removeAt is to remove stands. EINVAL if the path ends in "." or "..", or
// has no name; ENOTDIR if a slash follows what is not itself a directory.
Result<Location> locate_removable(const Target& target);

// Unlinks whatever is not a directory. A directory is EISDIR on every system.
Status unlink_non_directory(int dir, const char* name);

// removeAt without `recursive`.
Status remove_file(const Target& target, bool force);

}  // namespace posix_dirent
