// realpath(3) from a base directory, without changing the working directory.
#pragma once

#include <string>

#include "posix/paths/resolver.h"

namespace posix_dirent {

// With `allow_missing`, names that do not exist are appended to the part that does.
Result<std::string> real_path(const Target& target, bool allow_missing);

// Follows the relative `path` from `dir` by reading each link. If `confined`, the result is a path
// from `dir` to the same file, with no link in it; if not, only its success means anything.
Result<std::string> expand_links(int dir, bool confined, const std::string& path, int most_links);

}  // namespace posix_dirent
