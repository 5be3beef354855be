// A traversal's budget of fds. Every method is called with the traversal's lock.
#pragma once

#include "posix/traversal/visitor.h"

namespace posix_dirent {

// A directory stays open until it is left, unless its fd is needed: then the one that has been
// idle longest is evicted, and is later brought back and checked by (dev, ino).
class OpenDirs {
 public:
  // The root, a parent and a child.
  static constexpr size_t kMinimum = 3;

  OpenDirs(Visitor& visitor, size_t limit) : visitor_(visitor), limit_(std::max(limit, kMinimum)) {}

  // How many steps may run at once: each holds two fds, and the root holds one.
  size_t concurrency() const { return (limit_ - 1) / 2; }
  bool can_shrink() const { return limit_ > kMinimum; }

  // After EMFILE: keeps to half of what is open now, which leaves the process some too.
  void shrink();

  // Keeps `node` open until `unpin`, bringing it back if need be. ENOENT if it is not there now.
  Result<int> pin(Node& node);
  void unpin(Node& node);

  // Whether `node` is open, or only a few levels below a directory that is.
  static bool is_near(const Node& node);

  // Tries to bring an evicted parent back through its open child's "..".
  void restore_parent_of(Node& child);

  // Makes room for an fd that is about to be opened. `adopt` or `give_back` must follow.
  void reserve();
  void give_back() { --open_; }

  // Takes in a directory opened on a reservation, pinned.
  void adopt(Node& node, platform::DirReader dir);

  // Takes the fd out, to be closed without the lock. If there is one, `give_back` must follow.
  platform::DirReader remove(Node& node);

 private:
  void hold(Node& node);
  void unlink(Node& node);
  void evict_down_to(size_t count);
  Status restore(Node& target);
  template <class Open>
  Status reopen(Node& node, Node& neighbour, Open open);

  Visitor& visitor_;
  size_t limit_;
  size_t open_ = 0;  // reservations included
  Node* oldest_ = nullptr;
  Node* newest_ = nullptr;
};

}  // namespace posix_dirent
