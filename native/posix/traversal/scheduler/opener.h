// The system calls with which a step opens and reads a directory. Nothing here takes the lock.
#pragma once

#include "posix/traversal/common/loops.h"
#include "posix/traversal/fds/root.h"

namespace posix_dirent {

// A directory that a step has tried to open. Only one that was entered has a reader.
struct Opened {
  Opening opening;
  platform::DirReader reader{};
  Rest rest = Rest::kNone;  // whether there is more to read than the first batch
};

class Opener {
 public:
  Opener(Visitor& visitor, Root& root);

  // Opens `dir` and reads its first batch into `entries`. `parent` is the fd of its parent, or the
  // reason why there is none.
  Opened open(Node& dir, Result<int> parent, Batch& entries);

  // Replaces `entries` with the next batch from the open directory. A failure ends the listing, and
  // is kept in `dir.failure`.
  //
  // A sorted walk can visit no entry before it has read them all. If they do not fit in one batch,
  // they are collected in `dir.sorted` instead, and `entries` is left empty.
  Rest read(Node& dir, platform::DirReader& reader, Batch& entries) const;

 private:
  Result<Opened> open_subdirectory(Node& dir, int parent, Batch& entries);
  Result<Opened> open_once(Node& dir, int parent, Batch& entries);
  Result<UniqueFd> open_fd(Node& dir, int parent);

  Visitor& visitor_;
  Root& root_;
  const Order order_;
  LoopGuard loop_guard_;
};

}  // namespace posix_dirent
