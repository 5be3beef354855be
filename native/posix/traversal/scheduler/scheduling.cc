// Who acts next in a Traversal. All of this runs with the lock, just before it is released.
#include <algorithm>

#include "posix/traversal/scheduler/traversal.h"

namespace posix_dirent {

// This is what keeps a traversal from hanging. When it returns, an unfinished traversal has at
// least one of these: a thread, a request for one, a tick to come, or a consumer that is not
// waiting.
void Traversal::schedule() noexcept {
  run_or_fail([&]() -> Status {
    if (runner_ && threads() == 0) {
      if (const Status found = find_first_thread(); !found) return found;
    } else if (!is_stopped_) {
      find_more_threads();
      find_thread_for_front();
    }
    return ask_for_tick();
  });
  if (wake_up_ && has_news()) std::exchange(wake_up_, nullptr)();
}

// An asynchronous traversal needs a thread to take steps, to park, or to close after a stop. For
// the first two it must have its share of fds. Closing gives fds back, so it goes before all other
// work.
Status Traversal::find_first_thread() {
  if (!is_stopped_ && runnable() == 0 && !must_park()) return Ok{};
  const Status queued = is_stopped_ ? pool::enqueue({shared_from_this()}, pool::Priority::kAtOnce)
                                    : share_->enqueue({shared_from_this()});
  if (queued) ++requested_;
  return queued;
}

// A working thread takes its next step before it releases the lock. So any step that is runnable
// now has no thread, unless one has been requested already.
void Traversal::find_more_threads() {
  const bool consumer_is_idle = wake_up_ && !is_async_;
  // Until its first thread has arrived, an asynchronous traversal may not have its share of fds.
  const bool may_borrow = deserves_threads() && !(is_async_ && working_ == 0);
  const size_t available = (may_borrow ? quota_.room() : 0) + (consumer_is_idle ? 1 : 0);
  if (available == 0) return;

  size_t wanted = std::max(runnable(requested_ + available), requested_) - requested_;
  if (wanted > 0 && consumer_is_idle) {
    std::exchange(wake_up_, nullptr)();
    --wanted;
  }
  for (; wanted > 0 && quota_.borrow(shared_from_this()); --wanted) ++requested_;
}

// The front of a sorted walk must not wait for threads that are reading ahead, since they may hang.
// A synchronous consumer takes the front's step itself when it next pulls.
void Traversal::find_thread_for_front() {
  const bool lacks_thread = is_async_ && requested_ == 0 && deserves_threads() && front_is_ready();
  if (lacks_thread && quota_.borrow_urgently(shared_from_this())) ++requested_;
}

Status Traversal::ask_for_tick() {
  if (awaits_tick_ || !needs_ticks()) return Ok{};
  const Status asked = pool::tick_soon({shared_from_this()});
  awaits_tick_ = static_cast<bool>(asked);
  return asked;
}

// Whether the mere passing of time could call for action: a stop may run out of patience, a thread
// may stall, a wait for fds may end, or an idle traversal may have to park.
bool Traversal::needs_ticks() const {
  if (is_stopped_) return is_async_ && wake_up_ && !is_closed_;
  const bool may_have_to_park = requested_ == 0 && share_ && share_->is_active();
  return working_ > 0 || is_waiting_for_fds() || may_have_to_park;
}

// Whether the tree has proved big or slow enough to pay for the starting of threads.
bool Traversal::deserves_threads() const {
  return runner_->effort() >= kEffortWorthThreads || now_ >= deserves_threads_at_;
}

bool Traversal::front_is_ready() const {
  return runner_->queue().front() == Front::kReady && runnable() > 0;
}

// How many steps could start now, up to `most`.
size_t Traversal::runnable(size_t most) const {
  if (visitor_->context.stopping || is_waiting_for_fds()) return 0;
  return runner_->queue().outbox().is_full() ? 0 : runner_->runnable(most);
}

}  // namespace posix_dirent
