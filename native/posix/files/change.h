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

// Makes a directory whose path is that of `prefix` plus six random characters. Returns that path.
Result<std::string> make_temporary_directory(const Target& prefix);

// Makes a FIFO, a socket, a device or an empty file, according to the type bits of `mode`.
Status make_node(const Target& target, mode_t mode, dev_t device);

Status unlink_file(const Target& target);
Status remove_directory(const Target& target);
Status rename_entry(const Target& from, const Target& to, platform::Rename how);
Status make_symlink(const std::string& content, const Target& link);

// Makes `to` a hard link to `from`. A symbolic link at `from` is not followed.
Status make_link(const Target& from, const Target& to);

Status change_mode(const Target& target, mode_t mode, bool follow);
Status change_owner(const Target& target, uid_t uid, gid_t gid, bool follow);

// `times` holds the access time and then the modification time.
Status change_times(const Target& target, const std::array<timespec, 2>& times, bool follow);

// Locates the entry that removeAt is to remove, without following a link in the last name. Returns
// EINVAL if the path ends in "." or "..", or has no name. Returns ENOTDIR if the path ends in a
// slash and the entry is not itself a directory.
Result<Location> locate_removable(const Target& target);

// Unlinks anything but a directory. For a directory it returns EISDIR, on every system.
Status unlink_non_directory(int dir, const char* name);

// Implements removeAt without `recursive`.
Status remove_file(const Target& target, bool force);

}  // namespace posix_dirent
