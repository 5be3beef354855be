// Telling an entry that has gone since it was listed from one that cannot be reached.
//
// ENOENT does not tell them apart: a file system can list a name that it will not look up, or fail
// to open a directory that is there. Taking that for "gone" would drop a tree in silence.
#pragma once

#include "posix/traversal/node.h"
#include "posix/traversal/step_context.h"

namespace posix_dirent {

// In place of an errno: the entry is certainly gone, or is no longer a directory.
inline constexpr int kVanished = -1;

// An entry of `dir`, which is open as `fd`.
struct Listed {
  Node& dir;
  int fd;
  const char* name;
};

// lstat of an entry, or kVanished.
Result<Stat> stat_listed(StepContext& context, const Listed& entry,
                         decltype(&stat_at) how = stat_at);

// Opens an entry as a directory to read, or gives kVanished.
Result<UniqueFd> open_listed(StepContext& context, const Listed& entry, bool follow);

}  // namespace posix_dirent
