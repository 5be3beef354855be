// Helpers that the Linux files of the platform layer share.
#pragma once

#include <string>

#include "posix/system/calls.h"

namespace posix_dirent::platform {

// The extended attribute that holds a file's ACL.
inline constexpr const char* kAclName = "system.posix_acl_access";

// Inside a user namespace, stat reports an owner or a group that has no mapping as the overflow id,
// usually 65534. This replaces such an id with -1, since it may not be the file's real one.
Status forget_unmapped_ids(Stat& stat);

// Whether the kernel itself says that fs.protected_symlinks lets the process follow the link
// `name`. The link is not followed. The answer is false if the kernel cannot be asked.
bool kernel_trusts_link(int dir, const char* name);

bool is_linux_at_least(long major, long minor);

// Whether `name` is missing even when a network file system is made to ask its server, instead of
// answering from the client's cache.
bool is_missing_on_server(int dir, const char* name);

// A path that leads to the file that is open as `fd`, for calls that take a path but no fd.
inline std::string link_in_proc(int fd) { return "/proc/self/fd/" + std::to_string(fd); }

}  // namespace posix_dirent::platform
