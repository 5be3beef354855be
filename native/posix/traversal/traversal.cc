// The consumer's side of a Traversal: pulling records, and stopping.
#include "posix/traversal/traversal.h"

#include <algorithm>

namespace posix_dirent {
namespace {

// How long a consumer waits for a full batch before it gets a short one, or an empty one.
constexpr std::chrono::milliseconds kPatience{4};
constexpr std::chrono::milliseconds kLongSilence{50};

}  // namespace

Traversal::Traversal(std::unique_ptr<Visitor> visitor, const TraversalOptions& options)
    : options_(options),
      visitor_(std::move(visitor)),
      descent_(
          std::make_unique<Descent>(*visitor_, options.max_open, mutex_, [this] { recruit(0); })),
      allowed_(options.threads),
      lease_(std::max<size_t>(options.max_open, 1)) {}

Result<Traversal::Pulled> Traversal::take(Batch& batch) {
  Lock lock = locked(mutex_);
  note_pull();
  std::optional<PaceMeter> meter;
  while (!has_news()) {
    if (runnable() == 0) {
      consumer_ = Consumer::kWaiting;
      changed_.wait_for(lock, kLongSilence);
      consumer_ = Consumer::kAway;
      meter.reset();
      continue;
    }
    // A small tree is done before it would be worth measuring.
    if (!meter && deserves_threads()) meter.emplace();
    step(lock, scratch_);
    if (meter) adapt_to(meter->measure(stepped_));
    recruit(1);
  }
  return collect(batch);
}

Result<Traversal::Pulled> Traversal::poll(Batch& batch, Bell bell) {
  const Lock lock = locked(mutex_);
  if (!polls_) {
    descent_->run_unattended();
    bell_ = std::move(bell);
    polls_ = true;
  }
  // After the bell, whatever there is has been waited for long enough.
  const bool was_called = std::exchange(consumer_, Consumer::kAway) == Consumer::kCalled;
  note_pull();
  recruit(0);
  if (has_news() || (was_called && !descent_->outbox().empty())) return collect(batch);
  consumer_ = Consumer::kListening;
  return Pulled::kNothingYet;
}

void Traversal::answer(std::string_view verdicts) {
  const Lock lock = locked(mutex_);
  or_fail([&]() -> Status {
    descent_->answer(verdicts);
    return Ok{};
  });
  recruit(0);
}

void Traversal::note_pull() {
  pulled_ = Clock::now();
  if (started_ == Clock::time_point{}) started_ = pulled_;
}

bool Traversal::has_news() {
  const Outbox& outbox = descent_->outbox();
  if (failure_.code != 0 || descent_->finished()) return true;
  if (outbox.has_whole_batch() || descent_->needs_answers()) return true;
  if (outbox.empty() && polls_) return false;
  return Clock::now() - pulled_ > (outbox.empty() ? kLongSilence : kPatience);
}

void Traversal::tell_consumer() {
  if (consumer_ != Consumer::kWaiting && consumer_ != Consumer::kListening) return;
  if (!has_news()) return;
  consumer_ = Consumer::kCalled;
  polls_ ? bell_() : changed_.notify_one();
}

Result<Traversal::Pulled> Traversal::collect(Batch& batch) {
  if (failure_.code != 0) return failure_;
  descent_->outbox().take(batch);
  if (batch.empty() && descent_->finished()) return Pulled::kEnd;
  // The others work while the consumer decodes.
  recruit(0);
  return Pulled::kBatch;
}

void Traversal::fail(Error error) {
  if (failure_.code == 0) failure_ = error;
  visitor_->workshop.stopping = true;
  tell_consumer();
}

bool Traversal::stop(Clock::duration patience) noexcept {
  Lock lock = locked(mutex_);
  if (std::exchange(consumer_, Consumer::kGone) == Consumer::kGone) return is_closed_;
  visitor_->workshop.stopping = true;
  bell_ = nullptr;

  // If a thread is present, the last to leave closes. Even a close can block, so a consumer that
  // polls leaves it to the pool unless there is nothing open, or no thread to be had.
  if (present_ == 0) {
    bool is_queued = false;
    or_fail([&]() -> Status {
      is_queued = polls_ && descent_->is_under_way() && pool::enqueue_first(shared_from_this());
      return Ok{};
    });
    if (is_queued) {
      ++coming_;
    } else {
      close(lock);
    }
  }
  const auto is_closed = [this] { return is_closed_; };
  if (polls_) return changed_.wait_for(lock, patience, is_closed);
  changed_.wait(lock, is_closed);
  return true;
}

void Traversal::ring_when_closed(Bell bell, Clock::duration patience) {
  const Lock lock = locked(mutex_);
  if (is_closed_ || !pool::watch(shared_from_this())) return bell();
  bell_ = std::move(bell);
  ring_at_ = Clock::now() + patience;
}

void Traversal::close(Lock& lock) {
  const bool was_cut_short = descent_->is_under_way();
  {
    std::unique_ptr<Descent> descent = std::move(descent_);
    std::unique_ptr<Visitor> visitor = std::move(visitor_);
    const Unlocked unlocked(lock);
    descent.reset();
    visitor.reset();
  }
  lease_.end();
  // Whoever stops the only traversal expects its threads to go.
  if (was_cut_short && Lease::tenants() == 0) pool::dismiss();
  is_closed_ = true;
  changed_.notify_one();
  if (bell_) std::exchange(bell_, nullptr)();
}

}  // namespace posix_dirent
