// Copying one regular file.
#pragma once

#include "posix/paths/resolver.h"
#include "posix/system/stop_flag.h"

namespace posix_dirent {

// Copies the content and the permission bits, following links on both sides. After a failure, a
// destination that it created is removed.
Status copy_file(const Target& from, const Target& to, bool no_replace, const StopFlag& stop);

}  // namespace posix_dirent
