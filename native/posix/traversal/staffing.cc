// The threads' side of a Traversal: how many it has, what they do, and the fds that they may use.
#include <algorithm>

#include "posix/traversal/traversal.h"

namespace posix_dirent {
namespace {

using std::chrono::milliseconds;

// A thread costs about as much as a few hundred entries, or as one wait for a slow disk.
constexpr milliseconds kTimeWorthThreads{4};

// A consumer that has not pulled for this long is doing something else.
constexpr milliseconds kPause{10};

}  // namespace

void Traversal::work(pool::Shift& shift) {
  Scratch scratch;
  Lock lock = locked(mutex_);
  --coming_;
  if (!descent_) return;
  ++present_;
  stepped_ = Clock::now();
  if (polls_ && consumer_ != Consumer::kGone) claim_fds(false);

  while (runnable() > 0 && threads() <= allowed_) {
    step(lock, scratch);
    adapt_to(shift.note_step(stepped_));
    if (shift.is_over(stepped_)) break;
    recruit(1);
  }
  const bool may_park = present_ == 1 && coming_ == 0 && !visitor_->workshop.stopping;
  if (parking_ != Parking::kNo && may_park && runnable() == 0) park(lock);

  --present_;
  if (consumer_ != Consumer::kGone) return recruit(0);
  if (present_ == 0) close(lock);
}

size_t Traversal::runnable() {
  if (visitor_->workshop.stopping) return 0;
  // A directory that is half read cannot be closed, so to park it is read whatever the backlog.
  if (parking_ != Parking::kNo) return descent_->resumable();
  return descent_->outbox().is_full() ? 0 : descent_->runnable();
}

void Traversal::step(Lock& lock, Scratch& scratch) {
  or_fail([&] { return descent_->step(lock, scratch); });
  stepped_ = Clock::now();
  if (descent_->take_fd_shortage()) {
    Lease::halve_tenants();
    parking_ = Parking::kOutOfFds;
  }
  if (polls_ && descent_->finished()) lease_.end();
  tell_consumer();
}

void Traversal::adapt_to(Pace pace) {
  if (pace == Pace::kBlocked) allowed_ = std::min(allowed_ * 2, options_.most_threads);
  if (pace == Pace::kBusy) allowed_ = std::max(allowed_ * 3 / 4, options_.threads);
}

// Finds threads for the runnable steps, less those `kept` for the calling thread.
void Traversal::recruit(size_t kept) {
  size_t wanted = std::max(runnable(), kept + coming_) - kept - coming_;
  if (wanted == 0) return;
  if (consumer_ == Consumer::kWaiting) {
    consumer_ = Consumer::kCalled;
    changed_.notify_one();
    --wanted;
  }
  or_fail([&]() -> Status {
    if (threads() == 0) {
      const Status queued = lease_.enqueue(shared_from_this());
      if (queued) ++coming_;
      return queued;
    }
    // A consumer that polls gets further threads once the first has come.
    if ((polls_ && present_ == 0) || threads() >= allowed_ || !deserves_threads()) return Ok{};
    for (; wanted > 0 && threads() < allowed_ && pool::lend(shared_from_this(), threads());
         --wanted) {
      ++coming_;
    }
    return Ok{};
  });
}

bool Traversal::deserves_threads() const {
  return descent_->effort() >= kEffortWorthThreads || Clock::now() - started_ >= kTimeWorthThreads;
}

// A thread that is stuck can neither ask for help nor pass on what has been found.
bool Traversal::tick() {
  const Lock lock = locked(mutex_);
  const Clock::time_point now = Clock::now();
  if (consumer_ == Consumer::kGone) {
    if (bell_ && now >= ring_at_) std::exchange(bell_, nullptr)();
    return static_cast<bool>(bell_);
  }
  if (present_ == 0) return false;
  if (now - stepped_ > pool::kStall) {
    stepped_ = now;
    adapt_to(Pace::kBlocked);
  }
  if (polls_) claim_fds(allowed_ > options_.threads);
  recruit(0);
  tell_consumer();
  return false;
}

void Traversal::claim_fds(bool pressing) {
  or_fail([&]() -> Status {
    descent_->allow_fds(lease_.top_up(pressing));
    return Ok{};
  });
}

void Traversal::ask_to_leave() {
  const Lock lock = locked(mutex_);
  const bool is_paused = consumer_ == Consumer::kAway && Clock::now() - pulled_ > kPause;
  if (!is_paused || threads() > 0 || lease_.size() == 0) return;
  or_fail([&] {
    const Status queued = pool::enqueue(shared_from_this());
    if (queued) {
      parking_ = Parking::kAsked;
      ++coming_;
    }
    return queued;
  });
}

// Closes its directories and gives up its lease. It queues for another when it has work again.
void Traversal::park(Lock& lock) {
  if (!descent_->finished()) {
    const bool keeps_root = parking_ == Parking::kAsked && lease_.keep_root();
    or_fail([&] { return descent_->close_directories(keeps_root, lock); });
    lease_.release();
  }
  parking_ = Parking::kNo;
}

}  // namespace posix_dirent
