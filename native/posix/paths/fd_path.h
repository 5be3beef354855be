// Finding the absolute path of an open file.
#pragma once

#include <optional>
#include <string>

#include "posix/system/calls.h"

namespace posix_dirent {

// Returns the kernel's path for `fd` (see platform::path_hint), if that path leads to the same file
// right now. `stat` must be the fstat of `fd`.
std::optional<std::string> verified_path(int fd, const Stat& stat);

// The result of getcwd, or nullopt if that fails or is not an absolute path.
std::optional<std::string> working_directory();

// The real path of the directory `fd`, which may be AT_FDCWD. Returns ENOENT if the directory has
// been removed.
Result<std::string> directory_path(int fd);

// Whether `path` is known to lead to another mount than the one that `fd` is on. It may still lead
// to the same directory, as it does in another mount namespace, but with other mounts below it.
bool is_on_other_mount(int fd, const std::string& path);

}  // namespace posix_dirent
