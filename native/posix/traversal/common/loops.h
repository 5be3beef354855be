// Makes sure that a traversal ends, even on a file system whose directories can contain themselves.
#pragma once

#include <atomic>

#include "posix/traversal/common/node.h"
#include "posix/traversal/common/step_context.h"

namespace posix_dirent {

// Inode numbers cannot show such a loop. Some file systems give every directory the same number,
// and some give a new one each time. So this class watches the names. Where a directory has the
// name of one of its ancestors, as in a/b/a, it probes ahead along a/b/a/b/… to see whether that
// ends.
//
// A loop that a followed link makes is another matter, and is found by the Walker's LinkFollower.
class LoopGuard {
 public:
  // `may_follow_links` says whether the probe may open a path with links in it. Under confinement
  // it may not, since a link could lead out.
  LoopGuard(StepContext& context, bool may_follow_links)
      : context_(context), may_follow_links_(may_follow_links) {}

  // Returns ELOOP, and sets `dir.is_loop`, if the directory must not be entered. `parent` is the fd
  // of its parent. Any thread may call this, without the lock.
  Status check(Node& dir, int parent);

 private:
  Result<bool> is_too_deep(const Node& dir, int parent);
  Result<bool> repeats_for_ever(Node& dir, int parent);
  Result<bool> probe_is_endless(const Node& dir, const Node& namesake, int parent);

  StepContext& context_;
  const bool may_follow_links_;
  std::atomic<bool> has_been_too_deep_{false};
};

}  // namespace posix_dirent
