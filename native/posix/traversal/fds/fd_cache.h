// The open directories of one traversal, which it keeps within its allowance of fds.
#pragma once

#include <vector>

#include "posix/traversal/common/scheduling_lock.h"
#include "posix/traversal/common/visitor.h"

namespace posix_dirent {

// A directory stays open until it is left, because its subdirectories are opened from its fd. It is
// pinned while a step uses that fd, and idle otherwise. When another fd is needed and the allowance
// is used up, the directory that has been idle longest is evicted: it is closed, and is opened
// again by name when it is next pinned.
//
// Every method is called with the traversal's lock. Those that are given the lock release it around
// their system calls.
class FdCache {
 public:
  // Directories that have been evicted. The caller closes them once it has released the lock.
  using Evicted = std::vector<platform::DirReader>;

  FdCache(Visitor& visitor, size_t max_open);

  // How many steps can run at once, if `other_pins` directories are pinned beside theirs.
  size_t concurrency(size_t other_pins = 0) const;

  // How many directories are open, or have an fd reserved for them.
  size_t count() const { return open_; }

  // Sets the allowance to `fds`, which includes those that the visitor opens. Unless `may_grow` is
  // set, the allowance does not go up.
  void allow(size_t fds, bool may_grow);

  // After EMFILE, this lowers the allowance to half of what is open, which leaves some fds to the
  // rest of the process too. If it is at its minimum already, all idle directories are closed.
  void shrink(SchedulingLock& lock);
  bool can_shrink() const { return most_open_ > kFewestOpen; }

  // Evicts idle directories until `count` are open, or none is idle.
  void close_down_to(size_t count, SchedulingLock& lock);

  // Pins `dir` and returns its fd, reopening it first if it was evicted. The root must be open.
  Result<int> pin(Node& dir, SchedulingLock& lock);

  // Pins a directory that is known to be open.
  void pin_open(Node& dir);
  void unpin(Node& dir);

  // Whether `dir` is open, or so few levels below an open directory that reopening it is cheap.
  static bool is_near(const Node& dir);

  // Whether `dir` is so deep that `restore_parent_of` may need its `id`.
  static bool needs_id(const Node& dir);

  // Tries to reopen an evicted parent through the ".." of its open child. Without this, the way
  // back up a deep tree would come down from the root for each level, which takes quadratic time.
  void restore_parent_of(Node& child, SchedulingLock& lock);

  // Reserves an fd for a directory that is about to be opened, evicting another if need be. The
  // caller must then either `adopt` the directory, or release the reservation.
  Evicted reserve();
  void release_reservation() { --open_; }

  // Takes in a directory that was opened on a reservation. It starts out pinned.
  static void adopt(Node& dir, platform::DirReader reader);

  // Takes the directory's fd out of the cache, for the caller to close without the lock. If there
  // is one, it still counts as a reservation, which the caller releases once it is closed.
  platform::DirReader remove(Node& dir);

 private:
  // No step can do with fewer than the root, a parent and a child.
  static constexpr size_t kFewestOpen = 3;

  void evict_first(Node& dir);
  void remove_from_idle(Node& dir);
  Evicted evict_down_to(size_t count);
  template <class Open>
  Status pin_or_reopen(Node& dir, SchedulingLock& lock, Open open);

  Visitor& visitor_;
  const size_t fds_per_thread_;  // what the visitor's lookups open
  size_t allowance_ = 0;         // of all fds
  size_t most_open_ = 0;         // of directories
  size_t most_steps_ = 0;
  size_t open_ = 0;

  // The ends of the list of idle directories, which is linked through their nodes.
  Node* oldest_idle_ = nullptr;
  Node* newest_idle_ = nullptr;
};

}  // namespace posix_dirent
