// Making every descent end, on a file system whose directories can contain themselves.
#pragma once

#include <atomic>

#include "posix/traversal/common/node.h"
#include "posix/traversal/common/step_context.h"

namespace posix_dirent {

// Inode numbers cannot settle this: some file systems give every directory the same one, and some
// a new one each time. So where names start to repeat, it goes ahead to see whether they end.
class LoopGuard {
 public:
  // `follows_links` says whether a link may be followed just by opening it.
  LoopGuard(StepContext& context, bool follows_links)
      : context_(context), follows_links_(follows_links) {}

  // ELOOP if `dir`, an entry of the open directory `parent`, must not be entered.
  Status check(Node& dir, int parent);

 private:
  Result<bool> is_too_deep(const Node& dir, int parent);
  Result<bool> repeats_for_ever(Node& dir, int parent);
  Result<bool> goes_round(const Node& dir, const Node& namesake, int parent);

  StepContext& context_;
  const bool follows_links_;
  std::atomic<bool> bottomless_{false};
};

}  // namespace posix_dirent
