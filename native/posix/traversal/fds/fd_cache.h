// A traversal's open directories. Every method is called with the traversal's lock, and those that
// are given it let it go around their system calls.
#pragma once

#include <vector>

#include "posix/traversal/common/scheduling_lock.h"
#include "posix/traversal/common/visitor.h"

namespace posix_dirent {

// A directory stays open until it is left, unless its fd is needed: then the one that has been
// idle longest is evicted, and is later brought back.
class FdCache {
 public:
  // Directories that have been evicted, for the caller to close without the lock.
  using Evicted = std::vector<platform::DirReader>;

  FdCache(Visitor& visitor, size_t max_open);

  // How many steps may run at once, beside so many `pinned` directories that none of them uses.
  size_t concurrency(size_t pinned = 0) const {
    return std::min(concurrency_, (limit_ - std::min(limit_, pinned + 1)) / 2);
  }
  bool can_shrink() const { return limit_ > kMinimum; }

  size_t count() const { return open_; }

  // Keeps to `fds` in all, the visitor's included. Unless it `may_grow`, that is never more than
  // now.
  void allow(size_t fds, bool may_grow);

  // After EMFILE: keeps to half of what is open now, which leaves the process some too.
  void shrink(SchedulingLock& lock);

  // As far as it can: the root and the directories that are pinned stay open.
  void close_down_to(size_t count, SchedulingLock& lock);

  // Keeps `node` open until `unpin`, bringing it back if need be. The root must be open.
  Result<int> pin(Node& node, SchedulingLock& lock);
  void pin_open(Node& node);
  void unpin(Node& node);

  // Whether `node` is open, or only a few levels below a directory that is.
  static bool is_near(const Node& node);

  // Whether `node` is deep enough for restore_parent_of to need its `id`.
  static bool needs_id(const Node& node);

  // Tries to bring an evicted parent back through its open child's "..".
  void restore_parent_of(Node& child, SchedulingLock& lock);

  // Makes room for an fd that is about to be opened. `adopt` or `release_reservation` must follow.
  Evicted reserve();
  void release_reservation() { --open_; }

  // Takes in a directory opened on a reservation, pinned.
  static void adopt(Node& node, platform::DirReader dir);

  // Takes the fd out, to be closed without the lock. If there is one, `release_reservation` must
  // follow.
  platform::DirReader remove(Node& node);

 private:
  // The root, a parent and a child.
  static constexpr size_t kMinimum = 3;

  void unlink(Node& node);
  Evicted evict_down_to(size_t count);
  template <class Open>
  Status reopen(Node& node, SchedulingLock& lock, Open open);

  Visitor& visitor_;
  const Visitor::Needs needs_;
  size_t fds_ = 0;
  size_t limit_ = 0;  // of directories
  size_t concurrency_ = 0;
  size_t open_ = 0;  // reservations included
  Node* oldest_ = nullptr;
  Node* newest_ = nullptr;
};

}  // namespace posix_dirent
