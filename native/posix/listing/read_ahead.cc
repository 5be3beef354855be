#include "posix/listing/read_ahead.h"

namespace posix_dirent {
namespace {

constexpr size_t kMostParts = 8;

// Starting a thread costs about as much as reading one part, or as a few dozen stats.
constexpr size_t kPartsWorthThread = 8;

}  // namespace

ReadAhead* ReadAhead::make(ListSource source) {
  const auto made = std::make_shared<ReadAhead>(std::move(source));
  made->self_ = made;
  return made.get();
}

Result<Rest> ReadAhead::next(Batch& batch) {
  Lock lock(mutex_);
  ++taken_;
  ask_for_helpers();
  while (parts_.empty() || !parts_.front().is_ready) {
    has_work() && !is_fetching_ ? prepare_part(lock) : changed_.wait(lock);
  }
  spare_.splice(spare_.begin(), parts_, parts_.begin());
  std::swap(batch, spare_.front().batch);
  return spare_.front().outcome;
}

void ReadAhead::close() {
  const std::shared_ptr<ReadAhead> self = std::move(self_);
  Lock lock(mutex_);
  has_ended_ = true;
  changed_.wait(lock, [this] { return preparing_ == 0; });
  const DirStream stream = std::exchange(source_.stream, {});
  lock.unlock();
}

// Only one thread can read, but any number can stat. Without helpers, the consumer does it all.
void ReadAhead::ask_for_helpers() {
  const size_t wanted = source_.options.stat                              ? kMostParts
                        : uses_directory() && taken_ >= kPartsWorthThread ? 1
                                                                          : 0;
  if (has_ended_ || parts_.size() > kMostParts / 2) return;
  while (helpers_ < wanted && threads_.borrow(self_)) ++helpers_;
}

void ReadAhead::work(pool::TimeSlice& slice) {
  Lock lock(mutex_);
  try {
    while (has_work() && !slice.is_over(Clock::now())) {
      is_fetching_ ? changed_.wait(lock) : prepare_part(lock);
      slice.note_step(Clock::now());
      if (threads_.is_exceeded()) break;
    }
  } catch (const std::bad_alloc&) {
    // No part was begun, so the consumer will come to it.
  }
  --helpers_;
  threads_.give_back();
}

bool ReadAhead::has_work() const { return !has_ended_ && parts_.size() < kMostParts; }

void ReadAhead::prepare_part(Lock& lock) {
  if (spare_.empty()) spare_.emplace_back();
  parts_.splice(parts_.end(), spare_, spare_.begin());
  Part& part = parts_.back();
  part.is_ready = false;
  const auto attempt = [&](auto action) -> Result<Rest> {
    const Unlocked unlocked(lock);
    try {
      return action();
    } catch (const std::bad_alloc&) {
      return Error{ENOMEM};
    }
  };

  ++preparing_;
  is_fetching_ = true;
  const Result<Rest> rest = attempt([&] { return source_.fetch(part.batch); });
  is_fetching_ = false;
  has_ended_ = has_ended_ || !rest || *rest == Rest::kNone;
  changed_.notify_all();

  part.outcome = attempt([&] {
    if (rest) inspect(part.batch);
    return rest;
  });
  part.is_ready = true;
  --preparing_;
  changed_.notify_all();
}

}  // namespace posix_dirent
