// The consumer's side of a Traversal: pulling records, and stopping.
#include "posix/traversal/scheduler/traversal.h"

#include <algorithm>

namespace posix_dirent {
namespace {

// How long a consumer waits for a full batch before it gets a short one, or an empty one.
constexpr std::chrono::milliseconds kPatience{4};
constexpr std::chrono::milliseconds kLongSilence{50};

// A thread costs about as much as one wait for a slow disk.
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
  claim_fds();
  std::optional<PaceMeter> meter;
  while (!has_news()) {
    if (runnable() == 0) {
      sleep(lock, kLongSilence);
      meter.reset();
      continue;
    }
    // A small tree is done before it would be worth measuring.
    if (!meter && deserves_threads()) meter.emplace();
    step(lock, scratch_);
    if (meter) quota_.adapt_to(meter->measure(now_));
  }
  return collect(batch);
}

Result<Traversal::Pulled> Traversal::poll(Batch& batch, Bell bell) {
  // No other thread knows of it before the first poll.
  if (!polls_) {
    runner_->root().prepare_to_outlast_consumer();
    share_.emplace(options_.max_open);
    polls_ = true;
  }
  const SchedulingLock lock(mutex_);
  note_pull();
  if (has_news()) return collect(batch);
  bell_ = std::move(bell);
  return Pulled::kNothingYet;
}

void Traversal::answer(std::string_view verdicts) {
  const SchedulingLock lock(mutex_);
  or_fail([&]() -> Status {
    runner_->queue().answer(verdicts);
    return Ok{};
  });
}

void Traversal::note_pull() {
  now_ = Clock::now();
  help_at_ = std::min(help_at_, now_ + kTimeWorthThreads);
  deadline_ = std::min(deadline_, now_ + kPatience);
}

bool Traversal::has_news() const {
  if (failure_.code != 0) return true;
  if (is_stopped_) return is_closed_ || now_ >= deadline_;
  const Outbox& outbox = runner_->queue().outbox();
  if (runner_->finished() || outbox.has_whole_batch() || runner_->needs_answers()) return true;
  return outbox.empty() ? !polls_ && now_ - kLongSilence > deadline_ : now_ > deadline_;
}

void Traversal::sleep(SchedulingLock& lock, Clock::duration most) {
  bell_ = [this] { woken_.set(); };
  {
    const Unlocked unlocked(lock);
    woken_.wait(most);
  }
  bell_ = nullptr;
  now_ = Clock::now();
}

Result<Traversal::Pulled> Traversal::collect(Batch& batch) {
  if (failure_.code != 0) return failure_;
  deadline_ = kNever;
  runner_->queue().outbox().take(batch);
  return batch.empty() && runner_->finished() ? Pulled::kEnd : Pulled::kBatch;
}

bool Traversal::stop(Clock::duration patience) noexcept {
  SchedulingLock lock(mutex_);
  if (std::exchange(is_stopped_, true)) return is_closed_;
  visitor_->context.stopping = true;
  failure_ = {};
  bell_ = nullptr;
  coming_ = 0;  // they may be at the back of a long line
  now_ = Clock::now();
  deadline_ = polls_ ? now_ + patience : kNever;

  // The last thread to leave closes. Even a close can block, so a consumer that polls leaves it to
  // the pool unless there is nothing open, or no thread to be had.
  if (runner_->is_under_way()) schedule();
  if (present_ + coming_ == 0) close(lock);
  while (!is_closed_ && now_ < deadline_) sleep(lock, polls_ ? deadline_ - now_ : kLongSilence);
  return is_closed_;
}

void Traversal::ring_when_closed(Bell bell, Clock::duration patience) {
  const SchedulingLock lock(mutex_);
  bell_ = std::move(bell);
  deadline_ = Clock::now() + patience;
}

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
