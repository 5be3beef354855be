// Imitations of what Apple's C library and kernel do differently.
#pragma once

#include <dirent.h>

#include <string_view>

namespace shim::apple {

// These stand in for telldir, seekdir and rewinddir (Libc, gen/FreeBSD/telldir.c). `forget` is for
// closedir.
long tell(DIR* dir);
void seek(DIR* dir, long position);
void rewind(DIR* dir);
void forget(DIR* dir);

// Whether looking `path` up would meet a link whose target, with the rest of the path, does not fit
// in `limit` (xnu, `lookup_handle_symlink`). To save time, it tries only the first names.
bool overflows(int dir, std::string_view path, size_t limit);

}  // namespace shim::apple
