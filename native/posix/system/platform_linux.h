// What the files of Linux's seam share.
#pragma once

#include <string>

namespace posix_dirent::platform {

// The extended attribute that holds a file's ACL.
inline constexpr const char* kAclName = "system.posix_acl_access";

// A path to what is open as `fd`, for calls that take no fd.
inline std::string link_in_proc(int fd) { return "/proc/self/fd/" + std::to_string(fd); }

}  // namespace posix_dirent::platform
