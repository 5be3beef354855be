// The system calls with which a step opens and reads a directory. Nothing here takes the lock.
#pragma once

#include "posix/traversal/common/loops.h"
#include "posix/traversal/fds/root.h"

namespace posix_dirent {

// The first read of a directory that has been entered.
struct FirstRead {
  Batch& entries;
  platform::DirReader reader{};  // it stays closed if the directory is not entered
  Rest rest = Rest::kNone;
};

class Opener {
 public:
  Opener(Visitor& visitor, Root& root);

  // Opens `dir`, and fills `first` if it is entered. `parent` is the fd of its parent, or the
  // reason why there is none.
  Opening open(Node& dir, Result<int> parent, FirstRead& first);

  // Replaces `entries` with the next batch from the open directory. A failure ends the listing, and
  // is kept in `dir.failure`.
  //
  // A sorted walk can visit no entry before it has read them all. If they do not fit in one batch,
  // they are collected in `dir.sorted`, and `entries` is left empty until the last has been read.
  // From then on the batches come from there.
  Rest read(Node& dir, platform::DirReader& reader, Batch& entries) const;

 private:
  Result<Entering> open_subdirectory(Node& dir, int parent, FirstRead& first);
  Result<Entering> open_once(Node& dir, int parent, FirstRead& first);
  Result<UniqueFd> open_fd(Node& dir, int parent);

  Visitor& visitor_;
  Root& root_;
  const Order order_;
  LoopGuard loop_guard_;
};

}  // namespace posix_dirent
