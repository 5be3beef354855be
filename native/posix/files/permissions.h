// Giving a new file the attributes of an old one, without letting anybody in who was not.
#pragma once

#include "posix/platform/files.h"

namespace posix_dirent {

// A mode that is no more open than `old`, whichever owner, group and inherited ACL the file gets.
mode_t mode_for_any_owner(const platform::Attributes& old);

// For a file that was just created with that mode, before anything is written to it.
Status prepare_for_attributes(int fd, const platform::Attributes& old);

// Whether `take_attributes` would make the same of both.
bool have_same_attributes(const platform::Attributes& a, const platform::Attributes& b);

// Keeps what the process may. Fails if the file would be more open than the old one.
Status take_attributes(int fd, const platform::Attributes& old);

}  // namespace posix_dirent
