#include "posix/threads/quota.h"

#include "posix/platform/event.h"
#include "posix/system/thresholds.h"

namespace posix_dirent {
namespace {

// The allowance grows fast, since each measurement on a slow mount takes several round trips: two
// of them take it from 2 threads to 32. It shrinks by a quarter at a time, so that one fast
// directory among slow ones does not undo that.
constexpr size_t kGrowthFactor = 4;
constexpr size_t kQuartersKeptWhenBusy = 3;

// A thread of `start_over_cores` starts with one lookup at a time. It doubles that up to
// kLongestRange, for as long as a range takes less than kFastRange. On a slow mount it stays at
// one, so no lookup waits behind another while a thread is free.
constexpr size_t kLongestRange = 64;
constexpr std::chrono::microseconds kFastRange{500};

}  // namespace

// The lookups of one `spread`, which its caller and its helpers take from a shared counter.
//
// The quota belongs to the caller, which stays until every helper is done with it, unless the
// lookup function keeps it alive. The pool may hold this object for a moment longer.
class ThreadQuota::SharedRun final : public pool::Task {
 public:
  SharedRun(ThreadQuota& quota, size_t begin, size_t end, size_t longest_range, RangeLookup lookup)
      : quota_(quota),
        lookup_(std::move(lookup)),
        count_(end),
        longest_range_(longest_range),
        next_(begin) {}

  // How many lookups one thread takes next, and when it finished the last ones.
  struct Range {
    size_t length = 1;
    Clock::time_point now = Clock::now();
  };

  // Makes the next range of lookups. Returns false if there was none left.
  bool take_next(Range& range) noexcept {
    const size_t begin = next_.fetch_add(range.length);
    if (begin >= count_) return false;
    try {
      lookup_(begin, std::min(begin + range.length, count_));
    } catch (const std::bad_alloc&) {
      is_out_of_memory_ = true;
    }
    const Clock::time_point began = std::exchange(range.now, Clock::now());
    const bool was_fast = range.now - began < kFastRange;
    range.length = was_fast ? std::min(range.length * 2, longest_range_) : 1;
    return true;
  }

  // Borrows as many helpers as the quota allows, as long as there is a lookup left for each.
  static void add_helpers(const std::shared_ptr<SharedRun>& run) {
    while (run->quota_.has_room_for_helper() && run->next_ + run->helpers_ + 1 < run->count_) {
      ++run->helpers_;
      if (run->quota_.borrow(run)) continue;
      --run->helpers_;
      return;
    }
  }

  // The event may have been set by helpers that left early, before others joined. So only the count
  // says that all have left.
  void wait_for_helpers() {
    while (helpers_ > 0) all_have_left_.wait(std::chrono::hours(1));
    if (is_out_of_memory_) throw std::bad_alloc();
  }

 private:
  void work(pool::Turn& turn) override {
    for (Range range; take_next(range);) {
      quota_.adapt_to(turn.note_step(range.now));
      if (quota_.is_exceeded() || turn.is_over(range.now)) break;
    }
    quota_.give_back();
    if (--helpers_ == 0) all_have_left_.set();
  }

  ThreadQuota& quota_;
  const RangeLookup lookup_;
  const size_t count_;
  const size_t longest_range_;
  std::atomic<size_t> next_;
  std::atomic<size_t> helpers_{0};  // those that have been borrowed and have not left
  std::atomic<bool> is_out_of_memory_{false};
  platform::Event all_have_left_;
};

size_t ThreadQuota::room() const {
  const size_t count = count_;
  return std::max(limit(), count) - count;
}

bool ThreadQuota::has_room_for_helper() const {
  return room() > 0 && !(is_last_reserved_ && count_ + 1 >= most());
}

// The count goes up first, so that two threads cannot both take the last place.
bool ThreadQuota::borrow(const pool::TaskPointer& task) {
  const size_t held = count_++;
  if (held < limit() && pool::lend(task, held)) return true;
  give_back();
  return false;
}

bool ThreadQuota::borrow_urgently(const pool::TaskPointer& task) {
  pool::Request request{task};
  const size_t held = count_++;
  if (held < most() && pool::enqueue(std::move(request))) return true;
  give_back();
  return false;
}

void ThreadQuota::adapt_to(Pace pace) {
  if (pace != Pace::kBlocked && pace != Pace::kBusy) return;
  const bool is_blocked = pace == Pace::kBlocked;
  is_blocked_ = is_blocked;
  const size_t wanted =
      is_blocked ? allowance_ * kGrowthFactor : allowance_ * kQuartersKeptWhenBusy / 4;
  allowance_ = std::clamp(wanted, while_busy_, while_waiting_);
}

ThreadQuota::Run ThreadQuota::make_run(size_t begin, size_t end, size_t longest_range,
                                       RangeLookup lookup) {
  return std::make_shared<SharedRun>(*this, begin, end, longest_range, std::move(lookup));
}

ThreadQuota::Run ThreadQuota::start_over_cores(size_t count, RangeLookup lookup) {
  Run run = make_run(0, count, kLongestRange, std::move(lookup));
  if (count >= kEffortWorthThreads) SharedRun::add_helpers(run);
  return run;
}

void ThreadQuota::finish(const Run& run) {
  PaceMeter meter;
  SharedRun::Range range;
  do {
    adapt_to(meter.measure(range.now));
    if (is_blocked_) SharedRun::add_helpers(run);
  } while (run->take_next(range));
  run->wait_for_helpers();
}

}  // namespace posix_dirent
