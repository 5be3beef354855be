// How many threads one call may have, and sharing a run of lookups among them.
#pragma once

#include <atomic>
#include <functional>

#include "posix/threads/pool.h"

namespace posix_dirent {

// A call has one thread of its own, and borrows the others from the pool. It may have more of them
// while they mostly wait for the file system. Any thread may use every method.
class ThreadQuota {
 public:
  ThreadQuota(size_t while_busy, size_t while_waiting)
      : while_busy_(while_busy), while_waiting_(while_waiting), allowed_(while_busy) {}

  size_t count() const { return count_; }
  size_t room() const;
  bool is_exceeded() const { return count_ > limit(); }

  // Gives `task` one more thread, now or not at all. The task must `give_back` when it returns.
  bool borrow(const pool::TaskPointer& task);
  void give_back() { --count_; }

  void adapt_to(Pace pace);

  // A further limit, for threads that need something else that is scarce.
  void keep_within(size_t most) { most_ = most; }

  // Calls `look(i)` once for each i below `count`, and returns when all have ended. The calling
  // thread takes them in turn, and others join it if they keep it waiting.
  void spread(size_t count, const std::function<void(size_t)>& look);

 private:
  class Helpers;

  size_t limit() const { return std::min<size_t>(allowed_, most_); }

  const size_t while_busy_;
  const size_t while_waiting_;
  std::atomic<size_t> allowed_;
  std::atomic<size_t> most_{SIZE_MAX};
  std::atomic<size_t> count_{1};
  std::atomic<bool> is_waiting_{false};  // by the last verdict of any of its threads
};

}  // namespace posix_dirent
