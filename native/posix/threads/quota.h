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
  bool borrow_urgently(const pool::TaskPointer& task);
  void give_back() { --count_; }

  void adapt_to(Pace pace);

  // A further limit, for threads that need something else that is scarce.
  void keep_within(size_t most) { most_ = most; }

  size_t most() const { return std::min<size_t>(while_waiting_, most_); }
  void reserve_last(bool is_reserved) {
    is_last_reserved_.store(is_reserved, std::memory_order_relaxed);
  }

  // Calls `look(i)` once for each i below `count`, and returns when all have ended. The calling
  // thread takes them in turn, and others join it if they keep it waiting.
  template <class Look>
  void spread(size_t count, Look look) {
    if (count == 0) return;
    // Most runs end before they would be worth measuring.
    const Clock::time_point worth_at = Clock::now() + std::chrono::milliseconds(1);
    for (size_t done = 0; done < count;) {
      look(done++);
      const bool is_due = done < count && (done == 1 || done % kLooksPerCheck == 0);
      if (is_due && Clock::now() >= worth_at) return share(done, count, std::ref(look));
    }
  }

 private:
  class Helpers;

  // Reading the clock for each would cost a warm disk some percent.
  static constexpr size_t kLooksPerCheck = 8;

  void share(size_t next, size_t count, const std::function<void(size_t)>& look);
  size_t limit() const { return std::min<size_t>(allowed_, most_); }

  const size_t while_busy_;
  const size_t while_waiting_;
  std::atomic<size_t> allowed_;
  std::atomic<size_t> most_{SIZE_MAX};
  std::atomic<size_t> count_{1};
  std::atomic<bool> is_last_reserved_{false};
  std::atomic<bool> is_waiting_{false};  // by the last verdict of any of its threads
};

}  // namespace posix_dirent
