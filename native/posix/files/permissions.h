// Giving a new file the attributes of the file that it replaces. At no point may anyone have access
// to the new file who had none to the old one.
#pragma once

#include "posix/platform/files.h"

namespace posix_dirent {

// The mode to create the new file with. It grants no more than `old` does, whichever owner, group
// and inherited ACL the new file gets.
mode_t mode_for_any_owner(const platform::Attributes& old);

// Call this on a file that was just created with that mode, before anything is written to it.
Status prepare_for_attributes(int fd, const platform::Attributes& old);

// Whether `a` and `b` are equal in everything that `take_attributes` copies.
bool have_same_attributes(const platform::Attributes& a, const platform::Attributes& b);

// Gives `fd` the attributes in `old`, as far as the process is allowed to. Fails if the file would
// end up granting more access than the old one.
Status take_attributes(int fd, const platform::Attributes& old);

}  // namespace posix_dirent
