#include "posix/threads/quota.h"

#include <optional>

#include "posix/platform/event.h"

namespace posix_dirent {

// What the threads of one `spread` share. Its caller stays until they have all returned.
class ThreadQuota::Helpers final : public pool::Task {
 public:
  Helpers(ThreadQuota& quota, size_t next, size_t count, const std::function<void(size_t)>& look)
      : quota_(quota), look_(look), count_(count), next_(next) {}

  // Returns false once there are none left.
  bool look_at_next() noexcept {
    const size_t index = next_++;
    try {
      if (index < count_) look_(index);
    } catch (const std::bad_alloc&) {
      has_failed_ = true;
    }
    return index < count_;
  }

  static void add(const std::shared_ptr<Helpers>& self) {
    const ThreadQuota& quota = self->quota_;
    while (quota.room() > 0 && !(quota.is_last_reserved_ && quota.count_ + 1 >= quota.most()) &&
           self->next_ + self->present_ + 1 < self->count_) {
      ++self->present_;
      if (self->quota_.borrow(self)) continue;
      --self->present_;
      return;
    }
  }

  void wait() {
    while (present_ > 0) returned_.wait(std::chrono::hours(1));
    if (has_failed_) throw std::bad_alloc();
  }

 private:
  void work(pool::TimeSlice& slice) override {
    while (look_at_next()) {
      const Clock::time_point now = Clock::now();
      quota_.adapt_to(slice.note_step(now));
      if (quota_.is_exceeded() || slice.is_over(now)) break;
    }
    quota_.give_back();
    if (--present_ == 0) returned_.set();
  }

  ThreadQuota& quota_;
  const std::function<void(size_t)>& look_;
  const size_t count_;
  std::atomic<size_t> next_;
  std::atomic<size_t> present_{0};
  std::atomic<bool> has_failed_{false};
  platform::Event returned_;
};

size_t ThreadQuota::room() const {
  const size_t count = count_;
  return std::max(limit(), count) - count;
}

bool ThreadQuota::borrow(const pool::TaskPointer& task) {
  const size_t had = count_++;
  if (had < limit() && pool::lend(task, had)) return true;
  give_back();
  return false;
}

bool ThreadQuota::borrow_urgently(const pool::TaskPointer& task) {
  pool::Request request{task};
  if (count_++ < most() && pool::enqueue(std::move(request))) return true;
  give_back();
  return false;
}

void ThreadQuota::adapt_to(Pace pace) {
  if (pace != Pace::kBlocked && pace != Pace::kBusy) return;
  const bool waits = pace == Pace::kBlocked;
  is_waiting_ = waits;
  allowed_ = std::clamp(waits ? allowed_ * 4 : allowed_ * 3 / 4, while_busy_, while_waiting_);
}

void ThreadQuota::share(size_t next, size_t count, const std::function<void(size_t)>& look) {
  const auto helpers = std::make_shared<Helpers>(*this, next, count, look);
  PaceMeter meter;
  do {
    adapt_to(meter.measure(Clock::now()));
    if (is_waiting_) Helpers::add(helpers);
  } while (helpers->look_at_next());
  helpers->wait();
}

}  // namespace posix_dirent
