// The root directory of a traversal: opening it, closing it during a pause, and opening it again.
#pragma once

#include <optional>

#include "posix/traversal/fds/fd_cache.h"

namespace posix_dirent {

// Every other directory is opened by name from its parent, so the FdCache never evicts the root.
// But a paused traversal may have to give up all its fds. The root is then found again by its path,
// which may lead nowhere by that time, or to another directory. In that case the root is lost: the
// traversal reports what it has found, and then one error.
//
// Methods are called with the traversal's lock, unless they say otherwise. Those that open or close
// something are called only while no other step is running.
class Root {
 public:
  Root(Visitor& visitor, FdCache& dirs);
  Root(const Root&) = delete;
  Root& operator=(const Root&) = delete;

  // Prepares for an asynchronous traversal, whose steps can outlast its consumer. It is called
  // before the first step, without the lock.
  void prepare_to_outlast_consumer();

  // Whether a failed `open` could go better next time. It cannot if the base could not be held.
  bool can_be_opened() const { return static_cast<bool>(target_); }

  // Opens the root for reading, without the lock. A removal does this once for each of its passes.
  Result<UniqueFd> open();

  // Closes the root for a pause, and remembers which directory it was. `node` is the root's.
  void close(Node& node, SchedulingLock& lock);

  // Whether it has to be reopened before any directory can be used.
  bool is_closed() const { return closed_id_.has_value(); }

  // Undoes `close`. After a failure the root is still closed, so the caller can try again later.
  Status reopen(Node& node, SchedulingLock& lock);

  // Stops trying to reopen the root.
  void give_up(Error reason);

  // Why the root was lost. The code is 0 if it was not.
  Error loss() const { return loss_; }

  // Closes what a removal has kept open beside the root, once that has been left. It is called
  // without the lock.
  void finish();

 private:
  Result<UniqueFd> open_for_removal(const Target& target);
  void close_location();
  void forget_location();

  Visitor& visitor_;
  FdCache& dirs_;
  Result<Target> target_;
  bool may_be_reopened_ = false;
  std::optional<platform::DirectoryId> closed_id_;
  Error loss_;

  // A removal also keeps the directory that holds the root, from which it removes the root in the
  // end. That directory is closed for a pause too, unless it is the base itself.
  std::optional<Location> location_;
  std::shared_ptr<const void> base_owner_;  // set if `location_` borrows the base's fd
  std::optional<platform::DirectoryId> closed_location_id_;
};

}  // namespace posix_dirent
