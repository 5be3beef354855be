// Reading one file's metadata: stat, readlink and access.
#pragma once

#include <string>

#include "posix/paths/resolver.h"

namespace posix_dirent {

Result<Stat> stat_target(const Target& target, bool follow);
Result<std::string> read_link(const Target& target);
Status check_access(const Target& target, int mode);

}  // namespace posix_dirent
