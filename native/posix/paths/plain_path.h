// The quick way to a real path: one with no link in it only needs tidying as text.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "posix/paths/resolver.h"

namespace posix_dirent {

// Both give the target's real path, or ENOENT or ENOTDIR. No answer means "resolve it another way".
using PlainPath = std::optional<Result<std::string>>;

// By one lookup from the root, which needs the base's absolute path.
PlainPath plain_path_from_root(const Target& target);

// By a lookup from `base`, which is the target's base and is open. `name_base` gives its real path.
PlainPath plain_path_from_base(const Target& target, int base,
                               const std::function<Result<std::string>()>& name_base);

}  // namespace posix_dirent
