// What the threads of a Traversal do: take steps, and park when there are none to take.
#include <algorithm>

#include "posix/traversal/scheduler/traversal.h"

namespace posix_dirent {
namespace {

// A traversal that has had nothing to do for this long parks. A consumer that is reading steadily
// comes back sooner, so its directories are not closed and reopened between two batches.
constexpr std::chrono::milliseconds kIdleBeforeParking{10};

// How long a traversal that is out of fds waits before it tries again. That is one tick.
constexpr std::chrono::milliseconds kFdWait{5};

// How long it keeps to fewer fds after a shortage. Each try to use more can fail again, and takes
// the last fds from the rest of the process for a moment, so the tries are rare.
constexpr std::chrono::milliseconds kFdRecovery{500};

}  // namespace

void Traversal::work(pool::Turn& turn) {
  Scratch scratch;
  SchedulingLock lock(mutex_);
  if (requested_ > 0) --requested_;  // a stop resets the count, though its threads still come
  if (!runner_) return;
  ++working_;
  now_ = Clock::now();
  if (runnable() > 0) {
    stepped_at_ = now_;
    update_fd_allowance();
  }
  // A thread that is one too many still serves the front, since all the others may be stuck.
  while (runnable() > 0 && (!quota_.is_exceeded() || front_is_ready()) && !turn.is_over(now_)) {
    step(lock, scratch);
    quota_.adapt_to(turn.note_step(now_));
  }
  if (threads() == 1 && must_park()) park(lock, scratch);
  // Whichever thread is the last to leave counts as the traversal's own, and not as a borrowed one.
  if (threads() > 1 && !is_stopped_) quota_.give_back();
  if (--working_ == 0 && is_stopped_) close(lock);
}

// A thread that is stuck in a system call can neither ask for help nor pass on what has been found.
// So the monitor updates the clock and the quota here, and `schedule` does the rest.
void Traversal::tick() {
  const SchedulingLock lock(mutex_);
  awaits_tick_ = false;
  now_ = Clock::now();
  if (is_stopped_ || working_ == 0) return;
  if (now_ - stepped_at_ > pool::kStall) {
    stepped_at_ = now_;
    quota_.adapt_to(Pace::kBlocked);
  }
  update_fd_allowance();
}

void Traversal::step(SchedulingLock& lock, Scratch& scratch) {
  using Next = StepRunner::Next;
  Next next = Next::kContinue;
  run_or_fail([&]() -> Status {
    next = runner_->step(lock, scratch, is_async_ && FdShare::exists_elsewhere());
    return Ok{};
  });
  stepped_at_ = now_ = Clock::now();
  if (next == Next::kWaitForFds) fd_wait_ends_ = now_ + kFdWait;
  if (next != Next::kContinue) fds_may_grow_at_ = std::max(fd_wait_ends_, now_) + kFdRecovery;
  // On the fewest fds, the allowance can grow only between steps, which a tick seldom hits.
  if (runner_->has_fewest_fds()) update_fd_allowance();
}

// A synchronous traversal may use `maxOpen` fds, and an asynchronous one as many as its share has.
void Traversal::update_fd_allowance() {
  if (share_ && !share_->is_active()) return;
  runner_->allow_fds(share_ ? share_->grow() : options_.max_open, now_ > fds_may_grow_at_);
}

// Whether it holds a share of fds that it has no use for at present.
bool Traversal::must_park() const {
  if (!share_ || !share_->is_active() || visitor_->context.stopping || runnable() > 0) return false;
  return runner_->finished() || is_waiting_for_fds() || now_ - stepped_at_ >= kIdleBeforeParking;
}

// Gives the share of fds back, so that other traversals can run, and closes the directories that
// may not stay open without it. When there is work again, `schedule` asks for a new share.
void Traversal::park(SchedulingLock& lock, Scratch& scratch) {
  const size_t half_read = runner_->queue().half_read().size();
  // When the process is out of fds, several traversals may each hold some and none have enough. So
  // one that waits closes everything, unless that would mean reading directories into memory.
  const bool closes_all = is_waiting_for_fds() && half_read == 0;
  const size_t kept = share_->keep(closes_all ? 0 : runner_->open_directories(), half_read);
  run_or_fail([&]() -> Status {
    runner_->close_down_to(kept, lock, scratch);
    return Ok{};
  });
  share_->deactivate();
}

}  // namespace posix_dirent
