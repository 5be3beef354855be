// From an open file back to its absolute path.
#pragma once

#include <optional>
#include <string>

#include "posix/system/calls.h"

namespace posix_dirent {

// The kernel's hint for `fd`, whose fstat is `stat`, if that path leads to the same file right now.
std::optional<std::string> verified_path(int fd, const Stat& stat);

// What getcwd says, if that is a path.
std::optional<std::string> working_directory();

// The path of the directory `fd`, which may be AT_FDCWD; ENOENT once it has been removed.
Result<std::string> directory_path(int fd);

}  // namespace posix_dirent
