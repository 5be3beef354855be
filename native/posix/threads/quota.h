// How many threads one call may have, and how it spreads a run of lookups over them.
#pragma once

#include <algorithm>
#include <atomic>
#include <functional>

#include "posix/threads/pool.h"

namespace posix_dirent {

// A call has one thread of its own, and borrows any others from the pool. Its allowance starts at
// `while_busy`, which is about the number of cores. It grows towards `while_waiting` as long as the
// threads mostly wait for the file system, and shrinks again when they are busy.
//
// Any thread may call any method.
class ThreadQuota {
 public:
  ThreadQuota(size_t while_busy, size_t while_waiting)
      : while_busy_(while_busy), while_waiting_(while_waiting), allowance_(while_busy) {}

  // How many threads the call has now, including its own.
  size_t count() const { return count_; }

  // How many more it may borrow now.
  size_t room() const;

  // Whether it has more than it may, so that a borrowed thread should leave.
  bool is_exceeded() const { return count_ > limit(); }

  // The most that it may have, however slow the file system is.
  size_t most() const { return std::min<size_t>(while_waiting_, outside_limit_); }

  // Gives `task` one more thread now, or else returns false. The task must call `give_back` when
  // that thread leaves it.
  bool borrow(const pool::TaskPointer& task);

  // The same for work that must go on even if all the call's threads are stuck. This can go beyond
  // the allowance, up to `most`, and it waits in the pool's queue if no thread is to spare.
  bool borrow_urgently(const pool::TaskPointer& task);

  void give_back() { --count_; }

  // Changes the allowance according to how one of the call's threads has spent its time.
  void adapt_to(Pace pace);

  // Sets a further limit, for threads that each need something else that is scarce, such as fds.
  void keep_within(size_t most) { outside_limit_ = most; }

  // While this is set, `spread` leaves the last of the `most` threads for other work.
  void reserve_last(bool is_reserved) {
    is_last_reserved_.store(is_reserved, std::memory_order_relaxed);
  }

  // Calls `lookup(i)` once for each i below `count`, and returns when all of those calls have
  // ended. The calling thread makes them one after another. If they keep it waiting, helper threads
  // join it. So a warm disk pays for no thread, and there is no size of chunk to tune.
  template <class Lookup>
  void spread(size_t count, Lookup lookup) {
    if (count == 0) return;
    // Most runs end before they could be measured.
    const Clock::time_point slow_at = Clock::now() + PaceMeter::kShortestInterval;
    for (size_t done = 0; done < count;) {
      lookup(done++);
      const bool is_check_due = done < count && (done == 1 || done % kLookupsPerCheck == 0);
      if (is_check_due && Clock::now() >= slow_at) {
        return finish(make_run(done, count, 1, [&](size_t index, size_t) { lookup(index); }));
      }
    }
  }

  // Makes the lookups from `begin` up to `end`, which is not included.
  using RangeLookup = std::function<void(size_t begin, size_t end)>;

  class SharedRun;
  using Run = std::shared_ptr<SharedRun>;

  // The first half of a `spread` for a call that has no other work for the other cores. If there
  // are enough lookups to pay for them, helpers start at once, even on a warm disk. While the
  // lookups are fast, each thread takes a range of them at a time, so that neighbours can share
  // work.
  //
  // If the run is dropped without `finish`, its helpers go on. So `lookup` must own all that it
  // uses, and this quota too.
  Run start_over_cores(size_t count, RangeLookup lookup);

  // The second half. The calling thread joins the helpers, and returns when all lookups have ended.
  void finish(const Run& run);

 private:
  // Reading the clock after every lookup would cost a warm disk some percent.
  static constexpr size_t kLookupsPerCheck = 8;

  Run make_run(size_t begin, size_t end, size_t longest_range, RangeLookup lookup);
  bool has_room_for_helper() const;
  size_t limit() const { return std::min<size_t>(allowance_, outside_limit_); }

  const size_t while_busy_;
  const size_t while_waiting_;
  std::atomic<size_t> allowance_;
  std::atomic<size_t> outside_limit_{SIZE_MAX};
  std::atomic<size_t> count_{1};
  std::atomic<bool> is_last_reserved_{false};
  std::atomic<bool> is_blocked_{false};  // by the latest measurement of any of its threads
};

}  // namespace posix_dirent
