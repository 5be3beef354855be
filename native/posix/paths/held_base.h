// Holding a base, so that it means the same directory for the whole of a call.
//
// A base can change its meaning between two system calls. AT_FDCWD changes with chdir, a path
// changes with a rename, and a borrowed fd can be closed and its number reused. So a call that
// takes several steps first gets an fd of its own for the directory.
//
// Concurrent calls that hold the working directory, or the same borrowed fd, share one such fd.
#pragma once

#include "posix/paths/resolver.h"

namespace posix_dirent {

// If the target is resolved from the working directory, opens that and makes it the base's fd. Any
// other target is returned unchanged.
Result<Target> hold_working_directory(Target target);

// Like hold_working_directory, but it also opens a base that is given as a path.
Result<Target> hold_base(Target target);

// If the base is a borrowed fd, replaces that with a duplicate. This opens no path, so it can be
// called on the JavaScript thread, before the caller has a chance to close the fd.
Result<Target> hold_borrowed_fd(Target target);

// Calls `act(from, to)`. If both targets are resolved from the working directory, it is opened once
// for both, so that a chdir cannot come between them.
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
