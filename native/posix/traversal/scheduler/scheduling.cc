// Who acts next in a Traversal, and what its threads do.
#include <algorithm>

#include "posix/traversal/scheduler/traversal.h"

namespace posix_dirent {
namespace {

// A traversal that has had nothing to do for this long gives its share of fds back.
constexpr std::chrono::milliseconds kPause{10};

// After running out of fds: how long it waits for others to free some, and how long it keeps to
// few.
constexpr std::chrono::milliseconds kRetry{5};
constexpr std::chrono::milliseconds kRecovery{500};

}  // namespace

// Afterwards, an unfinished traversal has a thread, a place in line, a tick to come, or a consumer
// that is away or has been called.
void Traversal::schedule() noexcept {
  or_fail([&]() -> Status {
    if (runner_ && threads() == 0) {
      if (const Status found = find_first_thread(); !found) return found;
    } else if (!is_stopped_) {
      find_more_threads();
      const bool front_lacks_thread =
          polls_ && coming_ == 0 && deserves_threads() && front_is_ready();
      if (front_lacks_thread && quota_.borrow_urgently(shared_from_this())) ++coming_;
    }
    if (awaits_tick_ || !needs_ticks()) return Ok{};
    const Status asked = pool::tick_soon({shared_from_this()});
    awaits_tick_ = static_cast<bool>(asked);
    return asked;
  });
  if (bell_ && has_news()) std::exchange(bell_, nullptr)();
}

Status Traversal::find_first_thread() {
  if (!is_stopped_ && runnable() == 0 && !must_park()) return Ok{};
  const Status queued = is_stopped_ ? pool::enqueue({shared_from_this()}, true)
                                    : share_->enqueue({shared_from_this()});
  if (queued) ++coming_;
  return queued;
}

// A thread that is present takes its next step before it unlocks, so what is runnable is spare.
void Traversal::find_more_threads() {
  const bool consumer_can_work = bell_ && !polls_;
  const bool may_borrow = deserves_threads() && !(polls_ && present_ == 0);
  const size_t room = (may_borrow ? quota_.room() : 0) + (consumer_can_work ? 1 : 0);
  if (room == 0) return;
  size_t spare = std::max(runnable(coming_ + room), coming_) - coming_;
  if (spare > 0 && consumer_can_work) {
    std::exchange(bell_, nullptr)();
    --spare;
  }
  for (; spare > 0 && quota_.borrow(shared_from_this()); --spare) ++coming_;
}

bool Traversal::front_is_ready() const {
  return runner_->queue().front() == Front::kReady && runnable() > 0;
}

// Whether the passing of time alone could call for something to be done.
bool Traversal::needs_ticks() const {
  if (is_stopped_) return polls_ && bell_ && !is_closed_;
  return present_ > 0 || now_ < retry_at_ || (coming_ == 0 && share_ && share_->is_active());
}

bool Traversal::must_park() const {
  if (!share_ || !share_->is_active() || visitor_->context.stopping || runnable() > 0) return false;
  return runner_->finished() || now_ < retry_at_ || now_ - stepped_ >= kPause;
}

bool Traversal::deserves_threads() const {
  return runner_->effort() >= kEffortWorthThreads || now_ >= help_at_;
}

size_t Traversal::runnable(size_t most) const {
  const bool is_held = visitor_->context.stopping || now_ < retry_at_;
  return is_held || runner_->queue().outbox().is_full() ? 0 : runner_->runnable(most);
}

void Traversal::work(pool::TimeSlice& slice) {
  Scratch scratch;
  SchedulingLock lock(mutex_);
  if (coming_ > 0) --coming_;
  if (!runner_) return;
  ++present_;
  now_ = Clock::now();
  if (runnable() > 0) {
    stepped_ = now_;
    claim_fds();
  }
  while (runnable() > 0 && (!quota_.is_exceeded() || front_is_ready()) && !slice.is_over(now_)) {
    step(lock, scratch);
    quota_.adapt_to(slice.note_step(now_));
  }
  if (threads() == 1 && must_park()) park(lock, scratch);
  if (threads() > 1 && !is_stopped_) quota_.give_back();
  if (--present_ == 0 && is_stopped_) close(lock);
}

// A thread that is stuck can neither ask for help nor pass on what has been found.
void Traversal::tick() {
  const SchedulingLock lock(mutex_);
  awaits_tick_ = false;
  now_ = Clock::now();
  if (is_stopped_ || present_ == 0) return;
  if (now_ - stepped_ > pool::kStall) {
    stepped_ = now_;
    quota_.adapt_to(Pace::kBlocked);
  }
  claim_fds();
}

void Traversal::step(SchedulingLock& lock, Scratch& scratch) {
  StepRunner::Next retry = StepRunner::Next::kContinue;
  or_fail([&]() -> Status {
    retry = runner_->step(lock, scratch, polls_ && FdShare::has_company());
    return Ok{};
  });
  stepped_ = now_ = Clock::now();
  if (retry != StepRunner::Next::kContinue) retry_at_ = std::max(retry_at_, now_);
  if (retry == StepRunner::Next::kWaitForFds) retry_at_ = now_ + kRetry;
  if (runner_->has_fewest_fds()) claim_fds();
}

void Traversal::claim_fds() {
  if (share_ && !share_->is_active()) return;
  runner_->allow_fds(share_ ? share_->grow() : options_.max_open, now_ > retry_at_ + kRecovery);
}

// Closes what it may not keep, and makes way for others. It joins the line when it has work again.
void Traversal::park(SchedulingLock& lock, Scratch& scratch) {
  const size_t unfinished = runner_->queue().half_read().size();
  const bool gives_all = now_ < retry_at_ && unfinished == 0;
  const size_t kept = share_->keep(gives_all ? 0 : runner_->open_directories(), unfinished);
  or_fail([&]() -> Status {
    runner_->close_down_to(kept, lock, scratch);
    return Ok{};
  });
  share_->deactivate();
}

}  // namespace posix_dirent
