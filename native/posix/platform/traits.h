// The two facts about the operating system that the code in system/ depends on. They have a header
// of their own because the rest of the platform layer, in platform.h, is built on system/.
#pragma once

namespace posix_dirent::platform {

// Whether telldir is cheap, and returns positions that stay valid after rewinddir.
bool has_lasting_positions();

// Whether this kernel is known to refuse to open a symbolic link when O_NOFOLLOW and O_DIRECTORY
// are both set. gVisor follows the link.
bool refuses_link_as_directory();

}  // namespace posix_dirent::platform
