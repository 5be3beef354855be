// The fds that all asynchronous traversals may hold together, which is less than half of the
// process's limit. A program can start thousands of them, and those that do not fit wait in line.
#pragma once

#include <atomic>
#include <list>

#include "posix/threads/pool.h"

namespace posix_dirent {

// One traversal's share of that budget. It is in one of three states:
//
// - Active: it has enough fds to take steps, and can grow if the budget has more to spare.
// - Parked: it has only the fds that `keep` has allowed, if any. A new share starts out like this.
// - In line: it is parked, and will become active when there is room.
//
// The methods are called with the traversal's lock, and take the budget's own lock inside it.
class FdShare {
 public:
  // `wanted` is the most that the traversal could use.
  explicit FdShare(size_t wanted);
  FdShare(const FdShare&) = delete;
  FdShare& operator=(const FdShare&) = delete;
  ~FdShare();

  // Whether the process has a second asynchronous traversal, which may give fds back.
  static bool exists_elsewhere();

  bool is_active() const { return active_fds_ > 0; }

  // Passes the request for a thread on to the pool, as soon as the share is active.
  Status enqueue(pool::Request request);

  // Grows towards what is wanted, and returns how many fds the traversal may use now.
  size_t grow();

  // Decides how many of the `open` directories may stay open while the share is parked. That is all
  // of them, or only the root and the `half_read` ones, or none.
  size_t keep(size_t open, size_t half_read);

  // Parks the share, whether it was active or in line.
  void deactivate();

 private:
  friend class FdBudget;

  const size_t wanted_;

  // These are changed under the budget's lock.
  std::atomic<size_t> active_fds_{0};
  size_t kept_fds_ = 0;
  pool::Request request_;                   // it holds the task while the share is in line
  std::list<FdShare*>::iterator position_;  // in the line
};

}  // namespace posix_dirent
