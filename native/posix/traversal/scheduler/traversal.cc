// The consumer's side of a Traversal: pulling records, and stopping.
#include "posix/traversal/scheduler/traversal.h"

#include <algorithm>

namespace posix_dirent {
namespace {

// A consumer waits this long for a full batch, and then gets what there is. Full batches are
// cheaper, but on a slow mount the first entries should not wait for a thousand more.
constexpr std::chrono::milliseconds kWaitForFullBatch{4};

// A synchronous consumer that has had nothing for this long gets an empty batch. Back in JavaScript
// it can be interrupted, as when its worker is terminated.
constexpr std::chrono::milliseconds kLongSilence{50};

// A traversal that has lasted this long gets more threads, however little it has found. On a warm
// disk, a tree that is too small for threads is finished sooner.
constexpr std::chrono::milliseconds kTimeWorthThreads{4};

}  // namespace

Traversal::Traversal(std::unique_ptr<Visitor> visitor, const TraversalOptions& options)
    : options_(options),
      quota_(options.threads, options.most_threads),
      visitor_(std::move(visitor)),
      runner_(std::make_unique<StepRunner>(*visitor_, options.max_open, quota_)) {}

Result<Traversal::Pulled> Traversal::take(Batch& batch) {
  SchedulingLock lock(mutex_);
  note_pull();
  update_fd_allowance();
  std::optional<PaceMeter> meter;
  while (!has_news()) {
    if (runnable() == 0) {
      sleep(lock, kLongSilence);
      meter.reset();  // this sleep says nothing about the file system
      continue;
    }
    // Measuring costs system calls, which a small tree is spared.
    if (!meter && deserves_threads()) meter.emplace();
    step(lock, consumer_scratch_);
    if (meter) quota_.adapt_to(meter->measure(now_));
  }
  return collect(batch);
}

Result<Traversal::Pulled> Traversal::poll(Batch& batch, WakeUp wake_up) {
  // This needs no lock, since no other thread knows of the traversal before its first poll.
  if (!is_async_) {
    runner_->root().prepare_to_outlast_consumer();
    share_.emplace(options_.max_open);
    is_async_ = true;
  }
  const SchedulingLock lock(mutex_);
  note_pull();
  if (has_news()) return collect(batch);
  wake_up_ = std::move(wake_up);
  return Pulled::kNothingYet;
}

void Traversal::answer(std::string_view verdicts) {
  const SchedulingLock lock(mutex_);
  run_or_fail([&]() -> Status {
    runner_->queue().answer(verdicts);
    return Ok{};
  });
}

// Starts the two timers, unless an earlier pull has.
void Traversal::note_pull() {
  now_ = Clock::now();
  deserves_threads_at_ = std::min(deserves_threads_at_, now_ + kTimeWorthThreads);
  consumer_deadline_ = std::min(consumer_deadline_, now_ + kWaitForFullBatch);
}

// Whether the consumer should stop waiting.
bool Traversal::has_news() const {
  if (failure_.code != 0) return true;
  if (is_stopped_) return is_closed_ || now_ >= consumer_deadline_;
  const Outbox& outbox = runner_->queue().outbox();
  if (runner_->finished() || outbox.has_whole_batch() || runner_->needs_answers()) return true;
  if (!outbox.empty()) return now_ > consumer_deadline_;
  return !is_async_ && now_ - kLongSilence > consumer_deadline_;
}

// Blocks the consumer's thread until `schedule` wakes it, or for `most`.
void Traversal::sleep(SchedulingLock& lock, Clock::duration most) {
  wake_up_ = [this] { consumer_event_.set(); };
  {
    const Unlocked unlocked(lock);
    consumer_event_.wait(most);
  }
  wake_up_ = nullptr;
  now_ = Clock::now();
}

Result<Traversal::Pulled> Traversal::collect(Batch& batch) {
  if (failure_.code != 0) return failure_;
  consumer_deadline_ = kNever;
  runner_->queue().outbox().take(batch);
  return batch.empty() && runner_->finished() ? Pulled::kEnd : Pulled::kBatch;
}

bool Traversal::stop(Clock::duration patience) noexcept {
  SchedulingLock lock(mutex_);
  if (std::exchange(is_stopped_, true)) return is_closed_;
  visitor_->context.stopping = true;
  failure_ = {};
  wake_up_ = nullptr;
  // Threads that were requested may be at the back of a long queue, so nobody waits for them.
  requested_ = 0;
  now_ = Clock::now();
  consumer_deadline_ = is_async_ ? now_ + patience : kNever;

  // The last thread to leave `work` closes everything. Even a close can block, so an asynchronous
  // consumer has `schedule` request a thread for it. The consumer does the closing itself only if
  // it is synchronous, if nothing is open, or if no thread can be had.
  if (runner_->is_under_way()) schedule();
  if (working_ + requested_ == 0) close(lock);
  while (!is_closed_ && now_ < consumer_deadline_) {
    sleep(lock, is_async_ ? consumer_deadline_ - now_ : kLongSilence);
  }
  return is_closed_;
}

void Traversal::wake_when_closed(WakeUp wake_up, Clock::duration patience) {
  const SchedulingLock lock(mutex_);
  wake_up_ = std::move(wake_up);
  consumer_deadline_ = Clock::now() + patience;
}

// Destroying the runner closes the directories, which is done without the lock.
void Traversal::close(SchedulingLock& lock) {
  {
    std::unique_ptr<StepRunner> runner = std::move(runner_);
    std::unique_ptr<Visitor> visitor = std::move(visitor_);
    const Unlocked unlocked(lock);
    runner.reset();
    visitor.reset();
  }
  share_.reset();
  is_closed_ = true;
}

}  // namespace posix_dirent
