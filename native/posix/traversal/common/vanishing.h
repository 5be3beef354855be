// Telling an entry that has gone since it was listed from one that cannot be reached.
//
// ENOENT does not tell them apart: a file system can list a name that it will not look up, or fail
// to open a directory that is there. Taking that for "gone" would drop a tree in silence. So the
// directory is listed again: at once, which keeps errors in their order, unless it is changing.
// Then its doubts wait until it is done, and one listing settles them all.
#pragma once

#include "posix/traversal/common/visitor.h"

namespace posix_dirent {

// In place of an errno: there is nothing to enter or to report.
inline constexpr int kVanished = -1;

// What a file system says of a file that has been removed. NFS says ESTALE.
inline bool may_have_vanished(int code) { return code == ENOENT || code == ESTALE; }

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

// The doubts of a directory that is done are settled in three parts. The first keeps those that may
// be errors, and gives any error of its own.
Error list_doubts_again(StepContext& context, Node& dir, int fd);

// The second is for a directory that gave `error`, which may_have_vanished. `fd` is its parent's.
bool has_vanished(StepContext& context, Node& dir, int fd, Error error);

// The third reports what is left.
void report_doubts(Node& dir, Findings& findings);

}  // namespace posix_dirent
