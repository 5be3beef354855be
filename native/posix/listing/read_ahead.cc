#include "posix/listing/read_ahead.h"

namespace posix_dirent {
namespace {

// The length of the queue. It bounds the memory that is used when the consumer is the slower side.
constexpr size_t kMostQueuedBatches = 8;

// Helpers leave when the queue is full. New ones are borrowed only once it has drained to this
// length, so that they have several batches to prepare and not just one.
constexpr size_t kRefillQueueAt = kMostQueuedBatches / 2;

// A listing without stats borrows a helper only after this many batches. Starting a thread costs
// about as much as reading one batch, so it does not pay for a short listing. A listing with stats
// borrows at once, since a thread costs only as much as a few dozen stats.
constexpr size_t kBatchesWorthHelper = 8;

}  // namespace

ReadAhead* ReadAhead::make(ListSource source) {
  const auto read_ahead = std::make_shared<ReadAhead>(std::move(source));
  read_ahead->self_ = read_ahead;
  return read_ahead.get();
}

Result<Rest> ReadAhead::next(Batch& batch) {
  Lock lock(mutex_);
  ++batches_requested_;
  borrow_helpers();
  while (queue_.empty() || !queue_.front().is_ready) {
    if (wants_another_batch() && !is_reading_) {
      prepare_batch(lock);
    } else {
      progressed_.wait(lock);
    }
  }
  // The swap leaves the memory of the caller's old batch in `recycled_`, for a later batch to use.
  recycled_.splice(recycled_.begin(), queue_, queue_.begin());
  std::swap(batch, recycled_.front().batch);
  return recycled_.front().outcome;
}

void ReadAhead::close() {
  // The order of these locals matters. The stream is closed after the mutex is unlocked, because
  // closing can block. `self` is destroyed last, because it may delete this object.
  const std::shared_ptr<ReadAhead> self = std::move(self_);
  Lock lock(mutex_);
  is_done_reading_ = true;
  progressed_.wait(lock, [this] { return batches_in_progress_ == 0; });
  const DirStream stream = std::exchange(source_.stream, {});
  lock.unlock();
}

size_t ReadAhead::helpers_wanted() const {
  // Each batch in the queue can have its stats made by a different thread.
  if (source_.options.stat) return kMostQueuedBatches;
  // Only one thread can read at a time, so a second helper would have nothing to do.
  if (is_directory_open() && batches_requested_ >= kBatchesWorthHelper) return 1;
  return 0;
}

void ReadAhead::borrow_helpers() {
  if (is_done_reading_ || queue_.size() > kRefillQueueAt) return;
  const size_t wanted = helpers_wanted();
  while (helper_count_ < wanted && threads_.borrow(self_)) ++helper_count_;
}

void ReadAhead::work(pool::Turn& turn) {
  Lock lock(mutex_);
  try {
    while (wants_another_batch() && !turn.is_over(Clock::now())) {
      if (is_reading_) {
        progressed_.wait(lock);
      } else {
        prepare_batch(lock);
      }
      turn.note_step(Clock::now());
      if (threads_.is_exceeded()) break;
    }
  } catch (const std::bad_alloc&) {
    // `prepare_batch` throws only before it has queued anything, so no entry is lost. This helper
    // leaves, and the consumer prepares the batch when it needs it.
  }
  --helper_count_;
  threads_.give_back();
}

bool ReadAhead::wants_another_batch() const {
  return !is_done_reading_ && queue_.size() < kMostQueuedBatches;
}

// Adds one batch to the queue, reads its entries and makes their stats. No other thread may be
// reading. The lock is released during both stages.
void ReadAhead::prepare_batch(Lock& lock) {
  if (recycled_.empty()) recycled_.emplace_back();
  queue_.splice(queue_.end(), recycled_, recycled_.begin());
  QueuedBatch& queued = queue_.back();
  queued.is_ready = false;
  // The consumer will wait for this batch, so it must become ready even if memory runs out.
  const auto run_unlocked = [&](auto stage) -> Result<Rest> {
    const Unlocked unlocked(lock);
    try {
      return stage();
    } catch (const std::bad_alloc&) {
      return Error{ENOMEM};
    }
  };

  ++batches_in_progress_;
  is_reading_ = true;
  const Result<Rest> rest = run_unlocked([&] { return source_.read(queued.batch); });
  is_reading_ = false;
  if (!rest || *rest == Rest::kNone) is_done_reading_ = true;
  // Another thread can now read the next batch, while this one makes the stats.
  progressed_.notify_all();

  queued.outcome = run_unlocked([&] {
    if (rest) stat(queued.batch);
    return rest;
  });
  queued.is_ready = true;
  --batches_in_progress_;
  progressed_.notify_all();
}

}  // namespace posix_dirent
