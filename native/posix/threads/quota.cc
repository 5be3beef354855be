#include "posix/threads/quota.h"

#include "posix/platform/event.h"

namespace posix_dirent {
namespace {

// The allowance grows fast, since each measurement on a slow mount takes several round trips: two
// of them take it from 2 threads to 32. It shrinks by a quarter at a time, so that one fast
// directory among slow ones does not undo that.
constexpr size_t kGrowthFactor = 4;
constexpr size_t kQuartersKeptWhenBusy = 3;

}  // namespace

// The lookups of one `spread`, which its caller and its helpers take from a shared counter.
//
// The quota and the lookup function belong to the caller, which stays until every helper is done
// with them. The pool may hold this object for a moment longer.
class ThreadQuota::SharedRun final : public pool::Task {
 public:
  SharedRun(ThreadQuota& quota, size_t next, size_t count,
            const std::function<void(size_t)>& lookup)
      : quota_(quota), lookup_(lookup), count_(count), next_(next) {}

  // Makes the next lookup. Returns false if there was none left.
  bool take_next() noexcept {
    const size_t index = next_++;
    if (index >= count_) return false;
    try {
      lookup_(index);
    } catch (const std::bad_alloc&) {
      is_out_of_memory_ = true;
    }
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
    while (take_next()) {
      const Clock::time_point now = Clock::now();
      quota_.adapt_to(turn.note_step(now));
      if (quota_.is_exceeded() || turn.is_over(now)) break;
    }
    quota_.give_back();
    if (--helpers_ == 0) all_have_left_.set();
  }

  ThreadQuota& quota_;
  const std::function<void(size_t)>& lookup_;
  const size_t count_;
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

void ThreadQuota::spread_with_helpers(size_t next, size_t count,
                                      const std::function<void(size_t)>& lookup) {
  const auto run = std::make_shared<SharedRun>(*this, next, count, lookup);
  PaceMeter meter;
  do {
    adapt_to(meter.measure(Clock::now()));
    if (is_blocked_) SharedRun::add_helpers(run);
  } while (run->take_next());
  run->wait_for_helpers();
}

}  // namespace posix_dirent
