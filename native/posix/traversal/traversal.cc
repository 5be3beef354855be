#include "posix/traversal/traversal.h"

#include <algorithm>
#include <system_error>

namespace posix_dirent {
namespace {

using std::chrono::milliseconds;

// A thread costs about as much as a few hundred entries, or as one wait for a slow disk.
constexpr size_t kEffortWorthThreads = 512;
constexpr milliseconds kTimeWorthThreads{4};

// How long a consumer waits for a full batch before it gets a short one, or an empty one.
constexpr milliseconds kPatience{4};
constexpr milliseconds kLongSilence{50};

}  // namespace

Traversal::Traversal(std::unique_ptr<Visitor> visitor, const TraversalOptions& options)
    : visitor_(std::move(visitor)),
      threads_(std::max<size_t>(options.threads, 1)),
      descent_(*visitor_, options.max_open, mutex_, [this] { recruit(0); }) {}

Traversal::~Traversal() {
  {
    const Lock lock(mutex_);
    visitor_->workshop.stopping = true;
  }
  work_ready_.notify_all();
  for (std::thread& worker : workers_) worker.join();
}

Result<Traversal::Pulled> Traversal::take(Batch& batch) {
  Lock lock(mutex_, std::defer_lock);
  acquire(lock);
  max_workers_ = threads_ - 1;
  note_pull();
  while (!has_news()) {
    if (runnable() > 0) {
      step(lock, scratch_);
    } else {
      consumer_ = Consumer::kWaiting;
      news_ready_.wait(lock);
      consumer_ = Consumer::kAway;
    }
  }
  return collect(batch);
}

Result<Traversal::Pulled> Traversal::poll(Batch& batch, const std::function<void()>& bell) {
  Lock lock(mutex_, std::defer_lock);
  acquire(lock);
  max_workers_ = threads_;
  if (!bell_) bell_ = bell;
  // After the bell, whatever there is has been waited for long enough.
  const bool was_called = std::exchange(consumer_, Consumer::kAway) == Consumer::kCalled;
  note_pull();
  recruit(0);
  if (has_news() || (was_called && !descent_.outbox().empty())) return collect(batch);
  consumer_ = Consumer::kListening;
  return Pulled::kNothingYet;
}

void Traversal::answer(std::string_view verdicts) {
  Lock lock(mutex_, std::defer_lock);
  acquire(lock);
  or_fail([&] { descent_.answer(verdicts); });
  recruit(0);
}

void Traversal::note_pull() {
  pulled_ = Clock::now();
  if (started_ == Clock::time_point{}) started_ = pulled_;
}

template <class Function>
void Traversal::or_fail(Function function) {
  try {
    function();
  } catch (const std::bad_alloc&) {
    fail({ENOMEM});
  } catch (const std::system_error& error) {
    fail({error.code().value(), Call::kThread});
  }
}

void Traversal::fail(Error error) {
  if (failure_.code == 0) failure_ = error;
  visitor_->workshop.stopping = true;
}

size_t Traversal::runnable() {
  if (visitor_->workshop.stopping || descent_.outbox().is_full()) return 0;
  return descent_.runnable();
}

bool Traversal::has_news() {
  const Outbox& outbox = descent_.outbox();
  if (visitor_->workshop.stopping || descent_.finished()) return true;
  if (outbox.has_whole_batch() || descent_.needs_answers()) return true;
  if (outbox.empty() && bell_) return false;
  return Clock::now() - pulled_ > (outbox.empty() ? kLongSilence : kPatience);
}

Result<Traversal::Pulled> Traversal::collect(Batch& batch) {
  if (failure_.code != 0) return failure_;
  descent_.outbox().take(batch);
  if (batch.empty() && descent_.finished()) return Pulled::kEnd;
  // The others work while the consumer decodes.
  recruit(0);
  return Pulled::kBatch;
}

void Traversal::step(Lock& lock, Scratch& scratch) {
  or_fail([&] { descent_.step(lock, scratch); });
  recruit(1);
  if (!(consumer_ == Consumer::kWaiting || consumer_ == Consumer::kListening) || !has_news())
    return;
  if (std::exchange(consumer_, Consumer::kCalled) == Consumer::kWaiting) {
    news_ready_.notify_one();
  } else {
    bell_();
  }
}

// Finds threads for the runnable steps, less those `kept` for the calling thread.
void Traversal::recruit(size_t kept) {
  size_t wanted = std::max(runnable(), kept) - kept;
  if (wanted > 0 && consumer_ == Consumer::kWaiting) {
    consumer_ = Consumer::kCalled;
    news_ready_.notify_one();
    --wanted;
  }
  for (size_t woken = 0; woken < idle_ && wanted > 0; ++woken, --wanted) work_ready_.notify_one();
  or_fail([&] {
    for (; wanted > 0 && workers_.size() < max_workers_ && deserves_threads(); --wanted) {
      workers_.emplace_back([this] { work(); });
      ++idle_;
    }
  });
}

bool Traversal::deserves_threads() const {
  const bool nobody_else_works = bell_ && workers_.empty();
  return nobody_else_works || descent_.effort() >= kEffortWorthThreads ||
         Clock::now() - started_ >= kTimeWorthThreads;
}

void Traversal::work() {
  Scratch scratch;
  Lock lock(mutex_);
  --idle_;
  while (!visitor_->workshop.stopping && !descent_.finished()) {
    if (runnable() > 0) {
      step(lock, scratch);
    } else {
      ++idle_;
      work_ready_.wait(lock);
      --idle_;
    }
  }
  work_ready_.notify_all();
}

}  // namespace posix_dirent
