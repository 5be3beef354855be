#include "posix/threads/pool.h"

#include <algorithm>
#include <system_error>
#include <thread>
#include <vector>

#include "posix/platform/event.h"
#include "posix/system/thresholds.h"
#include "posix/threads/lock.h"

namespace posix_dirent::pool {
namespace {

constexpr size_t kMostWorking = kMostThreads - 1;  // one is the monitor

// How many threads `lend` leaves for others: when a task wants one for a core, and beyond that.
constexpr size_t kKeptFromFew = kMostThreads / 4;
constexpr size_t kKeptFromMany = kMostThreads * 3 / 8;

// A lent thread that has finished no step for this long is stuck, and another may be started in its
// place. Otherwise two calls on a dead mount would leave no thread to lend to any other call.
constexpr std::chrono::milliseconds kStuck{100};
constexpr size_t kMostReplaced = kMostThreads;

constexpr std::chrono::milliseconds kSlice{2};
constexpr std::chrono::milliseconds kTick{5};
constexpr std::chrono::milliseconds kLinger{200};

std::atomic<bool> has_queue{false};

size_t usable_cores() { return std::min(cores.load(), kMostThreads / 4); }

class Pool {
 public:
  // Never destroyed: its threads may outlive main().
  static Pool& get() {
    static Pool& pool = *new Pool();
    return pool;
  }

  Status enqueue(Request& request, bool first) {
    const Lock lock(mutex_);
    if ((first || (queue_.empty() && has_room())) && assign(request.front())) return Ok{};
    if (workers_.empty()) return refusal_;
    queue_.splice(first ? queue_.begin() : queue_.end(), request);
    has_queue = true;
    return Ok{};
  }

  bool lend(const TaskPointer& task, size_t has) {
    const Lock lock(mutex_);
    const size_t kept = has < usable_cores() ? kKeptFromFew : kKeptFromMany;
    if (working_ + kept >= kMostWorking && working_ + kept >= kMostWorking + count_stuck(task)) {
      return false;
    }
    // Asking the system again at every step would cost more than the thread could give.
    if (idle_.empty() && Clock::now() - refused_at_ <= kStall) return false;
    Worker* worker = assign(task);
    if (worker != nullptr) worker->is_lent = true;
    return worker != nullptr;
  }

  Status tick_soon(Request& request) {
    const Lock lock(mutex_);
    if (monitor_ == nullptr) monitor_ = wake_or_start();
    if (workers_.empty()) return refusal_;
    to_tick_.splice(to_tick_.end(), request);
    return Ok{};
  }

 private:
  struct Worker {
    platform::Event wake;
    bool is_idle = false;
    TaskPointer task;
    bool is_lent = false;
    Progress progress;
  };
  using Workers = std::list<Worker>;

  Pool() { idle_.reserve(kMostThreads + kMostReplaced); }

  // How many lent threads are stuck and may be replaced. It is 0 if one of them is the borrower's.
  size_t count_stuck(const TaskPointer& borrower = nullptr) const {
    const Clock::time_point long_ago = Clock::now() - kStuck;
    size_t stuck = 0;
    for (const Worker& worker : workers_) {
      if (!worker.is_lent || worker.progress.stepped_at.load() >= long_ago) continue;
      if (worker.task == borrower) return 0;
      ++stuck;
    }
    return std::min(stuck, kMostReplaced);
  }

  bool is_full() const {
    return working_ >= kMostWorking && working_ >= kMostWorking + count_stuck();
  }

  // Whether a task in the queue may start. While the threads are busy, more would not help; each
  // that is blocked makes room for two, so that a slow mount soon has them all. One that is
  // `free` between two tasks still counts, or each would take its room away as it finished.
  bool has_room(const Worker* free = nullptr) const {
    if (working_ < usable_cores()) return true;
    const Clock::time_point long_ago = Clock::now() - kStall;
    const size_t blocked = std::count_if(workers_.begin(), workers_.end(), [&](const Worker& one) {
      return (one.task || &one == free) && one.progress.busy_at.load() < long_ago;
    });
    return working_ < usable_cores() + 2 * blocked && !is_full();
  }

  // Takes the thread that was idle last, so that the others can end.
  Worker* wake_or_start() {
    if (!idle_.empty()) {
      Worker* worker = idle_.back();
      idle_.pop_back();
      worker->is_idle = false;
      worker->wake.set();
      return worker;
    }
    if (workers_.size() >= kMostThreads + count_stuck()) return nullptr;
    try {
      Workers one(1);
      std::thread([this, self = one.begin()] { run(self); }).detach();
      workers_.splice(workers_.end(), one);
      return &workers_.back();
    } catch (const std::system_error& error) {
      refusal_ = {error.code().value(), Call::kThread};
    } catch (const std::bad_alloc&) {
      refusal_ = {ENOMEM};
    }
    refused_at_ = Clock::now();
    return nullptr;
  }

  // To `worker` if that is given.
  Worker* assign(const TaskPointer& task, Worker* worker = nullptr) {
    if (worker == nullptr) {
      worker = is_full() ? nullptr : wake_or_start();
      if (worker == nullptr) return nullptr;
      if (monitor_ == nullptr) monitor_ = wake_or_start();
      worker->progress.busy_at = worker->progress.stepped_at = Clock::now();
    }
    worker->task = task;
    ++working_;
    return worker;
  }

  // Starts what may start, the first of it on `free` if that is given.
  void dispatch(Worker* free) {
    while (!queue_.empty() && has_room(free) &&
           assign(queue_.front(), std::exchange(free, nullptr))) {
      queue_.pop_front();
    }
    has_queue = !queue_.empty();
  }

  void run(Workers::iterator place) {
    Worker& self = *place;
    Lock lock(mutex_);
    do {
      if (monitor_ == &self && !monitor(self, lock)) break;
      if (!self.task) dispatch(&self);
      for (; self.task; dispatch(&self)) serve(self, lock);
      // Where no thread could be started for it, monitoring is done between tasks.
      if (monitor_ == nullptr && needs_monitor()) monitor_ = &self;
    } while (monitor_ == &self || rest(self, lock));
    workers_.erase(place);
  }

  void serve(Worker& self, Lock& lock) {
    {
      const Unlocked unlocked(lock);
      TimeSlice slice(self.progress);
      self.task->work(slice);
    }
    self.task.reset();
    self.is_lent = false;
    --working_;
  }

  // Returns whether the thread is wanted again.
  bool rest(Worker& self, Lock& lock) {
    self.is_idle = true;
    idle_.push_back(&self);
    for (const auto end = Clock::now() + kLinger; self.is_idle && Clock::now() < end;) {
      const Unlocked unlocked(lock);
      self.wake.wait(end - Clock::now());
    }
    if (!self.is_idle) return true;
    idle_.erase(std::find(idle_.begin(), idle_.end(), &self));
    return false;
  }

  bool needs_monitor() const { return working_ > 0 || !to_tick_.empty(); }

  // It stays through some quiet ticks, so that a run of brief tasks does not start it for each, and
  // then ends. Returns true if it is needed for a task instead.
  bool monitor(Worker& self, Lock& lock) {
    constexpr int kQuietTicks = 16;
    for (int quiet = 0; quiet < kQuietTicks; quiet = needs_monitor() ? 0 : quiet + 1) {
      {
        const Unlocked unlocked(lock);
        self.wake.wait(kTick);
      }
      for (Request due = std::exchange(to_tick_, {}); !due.empty(); quiet = 0) {
        const Unlocked unlocked(lock);
        for (; !due.empty(); due.pop_front()) due.front()->tick();
      }
      dispatch(nullptr);
      if (working_ == 0 && !queue_.empty()) break;  // there is no other thread to be had
    }
    monitor_ = nullptr;
    return !queue_.empty();
  }

  Mutex mutex_;  // guards all below
  Workers workers_;
  std::vector<Worker*> idle_;
  Worker* monitor_ = nullptr;
  size_t working_ = 0;
  std::list<TaskPointer> queue_;
  std::list<TaskPointer> to_tick_;
  Error refusal_;  // why the last thread could not be started
  Clock::time_point refused_at_;
};

}  // namespace

Pace TimeSlice::note_step(Clock::time_point now) {
  progress_.stepped_at.store(now, std::memory_order_relaxed);
  const Pace pace = meter_.measure(now);
  if (pace != Pace::kUnknown) progress_.busy_at = pace == Pace::kBusy ? now : Clock::time_point{};
  return pace;
}

bool TimeSlice::is_over(Clock::time_point now) const { return has_queue && now - began_ > kSlice; }

Status enqueue(Request request, bool first) { return Pool::get().enqueue(request, first); }

bool lend(const TaskPointer& task, size_t has) { return !has_queue && Pool::get().lend(task, has); }

Status tick_soon(Request request) { return Pool::get().tick_soon(request); }

}  // namespace posix_dirent::pool
