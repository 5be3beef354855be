// realpath(3) from a base directory, without changing the working directory.
#pragma once

#include <string>

#include "posix/resolver.h"

namespace posix_dirent {

// With `allow_missing`, names that do not exist are appended to the part that does.
Result<std::string> real_path(const Target& target, bool allow_missing);

}  // namespace posix_dirent
