// The fast routes of realpathAt. A path is "plain" if it has no symbolic link in it. Its real path
// is then found by removing ".", ".." and extra slashes from its text.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "posix/paths/resolver.h"

namespace posix_dirent {

// The target's real path, or ENOENT or ENOTDIR. nullopt means that the route does not apply, and
// that the caller must try the next one.
using PlainPath = std::optional<Result<std::string>>;

// Checks the whole path with one lookup from "/". This applies if the path is absolute, if the base
// is an absolute path, or if the base is a Dir that remembers its path. It never applies to a
// confined base.
PlainPath plain_path_from_root(const Target& target);

// Checks the path with one lookup from `base`, an open fd for the target's base. If the path is
// plain, it calls `name_base` for the base's real path, and joins the two.
PlainPath plain_path_from_base(const Target& target, int base,
                               const std::function<Result<std::string>()>& name_base);

}  // namespace posix_dirent
