// The fds that all asynchronous traversals may hold together: less than half of the process's.
#pragma once

#include <atomic>
#include <list>

#include "posix/threads/pool.h"

namespace posix_dirent {

// One traversal's part of the budget. While it is active, that is enough to take steps, and what
// more can be spared. Otherwise it is only what `keep` has allowed. Its methods are called with the
// traversal's lock.
class FdShare {
 public:
  explicit FdShare(size_t wanted);
  FdShare(const FdShare&) = delete;
  FdShare& operator=(const FdShare&) = delete;
  ~FdShare();

  // Whether the process has other asynchronous traversals, which may give fds back.
  static bool has_company();

  bool is_active() const { return active_ > 0; }

  // Queues for a thread, after waiting in line to become active if need be.
  Status enqueue(pool::Request request);

  // Grows towards what was wanted, and returns how many fds may be used.
  size_t grow();

  // Says how many of its `open` directories may stay so while it is not active: all, the root and
  // the `unfinished` listings, or none. Those listings may include the root's.
  size_t keep(size_t open, size_t unfinished);

  // Gives up being active, or its place in line.
  void deactivate();

 private:
  friend class FdBudget;

  const size_t wanted_;

  // Changed under the budget's lock.
  std::atomic<size_t> active_{0};
  size_t kept_ = 0;
  pool::Request request_;  // while it is in line
  std::list<FdShare*>::iterator place_;
};

}  // namespace posix_dirent
