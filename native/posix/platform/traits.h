// The two facts about a system that the calls in system/ depend on. The rest of the seam builds on
// those calls: see platform.h.
#pragma once

namespace posix_dirent::platform {

// Whether telldir costs nothing, and gives positions that outlast rewinddir.
bool has_lasting_positions();

// Whether this kernel is known to refuse a link when O_NOFOLLOW and O_DIRECTORY are both set.
bool refuses_link_as_directory();

}  // namespace posix_dirent::platform
