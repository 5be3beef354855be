// realpath(3) from a base directory, without changing the working directory.
#pragma once

#include <string>

#include "posix/paths/resolver.h"

namespace posix_dirent {

// Returns the target's absolute path, free of links, "." and "..". With `allow_missing`, names that
// do not exist are appended to the part that does. docs/architecture.md lists the routes that are
// tried.
Result<std::string> real_path(const Target& target, bool allow_missing);

// Resolves the relative `path` from `dir` by reading each link, up to `most_links` of them. If
// `confined`, the result is a path from `dir` to the same file, with no link in it. If not, the
// text of the result is meaningless, and only success or the error counts.
Result<std::string> expand_links(int dir, bool confined, const std::string& path, int most_links);

}  // namespace posix_dirent
