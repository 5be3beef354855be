// The quick way to a real path: one with no link in it only needs tidying as text.
#pragma once

#include <optional>
#include <string>

#include "posix/paths/resolver.h"

namespace posix_dirent {

// The target's real path, or ENOENT or ENOTDIR. No answer means "resolve it another way".
std::optional<Result<std::string>> plain_real_path(const Target& target);

}  // namespace posix_dirent
