// What the files of Linux's seam share.
#pragma once

#include <string>

#include "posix/system/calls.h"

namespace posix_dirent::platform {

// The extended attribute that holds a file's ACL.
inline constexpr const char* kAclName = "system.posix_acl_access";

// Sets to -1 an owner or a group that may only stand in for one that the user namespace lacks.
Status forget_unmapped_ids(Stat& stat);

// Whether a network file system's server, and not only the client's cache, says ENOENT.
bool is_missing_on_server(int dir, const char* name);

// A path to what is open as `fd`, for calls that take no fd.
inline std::string link_in_proc(int fd) { return "/proc/self/fd/" + std::to_string(fd); }

}  // namespace posix_dirent::platform
