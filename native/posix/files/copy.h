// Copying one regular file.
#pragma once

#include "posix/paths/resolver.h"
#include "posix/system/stop_flag.h"

namespace posix_dirent {

// Copies the content and the permission bits, following links on both sides. If the copy fails
// after it has created the destination, it removes that file again.
Status copy_file(const Target& from, const Target& to, bool no_replace, const StopFlag& stop);

}  // namespace posix_dirent
