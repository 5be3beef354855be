// Imitations of what Apple's C library and kernel do differently.
#pragma once

#include <dirent.h>

#include <string_view>

namespace shim::apple {

// These stand in for telldir, seekdir and rewinddir. `forget` is for closedir.
long tell(DIR* dir);
void seek(DIR* dir, long position);
void rewind(DIR* dir);
void forget(DIR* dir);

// Whether looking `path` up would meet a link whose target, with the rest of the path, is too long.
bool overflows(int dir, std::string_view path);

}  // namespace shim::apple
