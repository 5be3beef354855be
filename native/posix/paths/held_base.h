// Making a base last. AT_FDCWD follows chdir, a name follows renames, and a borrowed fd can be
// closed and its number used again, so a call that takes several steps holds the directory itself.
//
// Calls that are under way together on one directory share one fd.
#pragma once

#include "posix/paths/resolver.h"

namespace posix_dirent {

// The same target, with the working directory open if it starts from there.
Result<Target> hold_working_directory(Target target);

// The same target, with its base open if that is the working directory or is given by name.
Result<Target> hold_base(Target target);

// The same target, with a copy of its base's fd if that is only borrowed. It opens nothing, so it
// can be called at once, on the thread that lent the fd.
Result<Target> hold_borrowed_fd(Target target);

// Calls `act(from, to)` such that both start from the same working directory, if they do at all.
template <class Act>
Status with_one_working_directory(const Target& from, const Target& to, Act act) {
  if (!from.starts_in_working_directory() || !to.starts_in_working_directory())
    return act(from, to);
  const Result<Target> held = hold_working_directory(from);
  if (!held) return held.error();
  Target beside = to;
  beside.base.fd = held->base.fd;
  return act(*held, beside);
}

}  // namespace posix_dirent
