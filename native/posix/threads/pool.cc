#include "posix/threads/pool.h"

#include <algorithm>
#include <array>
#include <condition_variable>
#include <list>
#include <system_error>
#include <thread>
#include <vector>

#include "posix/threads/lock.h"
#include "posix/thresholds.h"

namespace posix_dirent::pool {
namespace {

using std::chrono::milliseconds;

constexpr size_t kMostWorking = kMostThreads - 1;  // one is the watchman

// How many threads `lend` leaves for others: when a task wants one for a core, and beyond that.
constexpr size_t kKeptFromFew = kMostThreads / 4;
constexpr size_t kKeptFromMany = kMostThreads * 3 / 8;

constexpr milliseconds kShift{2};
constexpr milliseconds kTick{5};
constexpr milliseconds kLinger{200};

std::atomic<bool> has_queue{false};

class Pool {
 public:
  // Never destroyed: its threads may outlive main().
  static Pool& get() {
    static Pool& pool = *new Pool();
    return pool;
  }

  Status enqueue(const TaskPointer& task, bool first) {
    const Lock lock = locked(mutex_);
    dismissed_ = false;
    if ((first || (queue_.empty() && has_room())) && assign(task)) return Ok{};
    if (workers_.empty()) return refusal_;
    queue_.insert(first ? queue_.begin() : queue_.end(), task);
    has_queue = true;
    return Ok{};
  }

  bool lend(const TaskPointer& task, size_t has) {
    const Lock lock = locked(mutex_);
    dismissed_ = false;
    if (working_ + (has < cores_ ? kKeptFromFew : kKeptFromMany) >= kMostWorking) return false;
    // Asking the system again at every step would cost more than the thread could give.
    return (!idle_.empty() || Clock::now() - refused_at_ > kStall) && assign(task);
  }

  Status watch(const TaskPointer& task) {
    const Lock lock = locked(mutex_);
    post_watchman();
    if (workers_.empty()) return refusal_;
    watched_.push_back(task);
    return Ok{};
  }

  void dismiss() {
    const Lock lock = locked(mutex_);
    dismissed_ = true;
    for (Worker& worker : workers_) worker.wake.notify_one();
  }

 private:
  struct Worker {
    std::condition_variable wake;
    bool is_idle = false;
    TaskPointer task;
    Pulse pulse;
  };
  using Workers = std::list<Worker>;

  Pool() { idle_.reserve(kMostThreads); }

  // Whether a task in the queue may start. While the threads are busy, more would not help; each
  // that is blocked makes room for two, so that a slow mount soon has them all.
  bool has_room() const {
    if (working_ < cores_) return true;
    const Clock::time_point now = Clock::now();
    const size_t blocked = std::count_if(workers_.begin(), workers_.end(), [&](const Worker& one) {
      return one.task && (one.pulse.is_blocked || now - one.pulse.stepped.load() > kStall);
    });
    return working_ < std::min(cores_ + 2 * blocked, kMostWorking);
  }

  // Wakes the thread that was idle last, so that the others can end, or else starts one.
  Worker* summon() {
    if (!idle_.empty()) {
      Worker* worker = idle_.back();
      idle_.pop_back();
      worker->is_idle = false;
      worker->wake.notify_one();
      return worker;
    }
    if (workers_.size() == kMostThreads) return nullptr;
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

  void give(Worker& worker, const TaskPointer& task) {
    worker.task = task;
    worker.pulse.stepped = Clock::now();
    ++working_;
  }

  bool assign(const TaskPointer& task) {
    Worker* worker = working_ < kMostWorking ? summon() : nullptr;
    if (worker == nullptr) return false;
    give(*worker, task);
    post_watchman();
    return true;
  }

  void post_watchman() {
    if (watchman_ == nullptr) watchman_ = summon();
  }

  // Starts what may start, the first of it on `free` if that is given.
  void dispatch(Worker* free) {
    for (; !queue_.empty() && has_room(); queue_.pop_front()) {
      if (free != nullptr) {
        give(*std::exchange(free, nullptr), queue_.front());
      } else if (!assign(queue_.front())) {
        break;
      }
    }
    has_queue = !queue_.empty();
  }

  void run(Workers::iterator place) {
    Worker& self = *place;
    Lock lock = locked(mutex_);
    do {
      if (watchman_ == &self) keep_watch(self, lock);
      if (!self.task) dispatch(&self);
      while (self.task) {
        serve(self, lock);
        dispatch(&self);
      }
      // Where no thread could be started for it, watching is done between tasks.
      if (watchman_ == nullptr && needs_watching()) watchman_ = &self;
    } while (watchman_ == &self || rest(self, lock));
    workers_.erase(place);
  }

  void serve(Worker& self, Lock& lock) {
    {
      const Unlocked unlocked(lock);
      Shift shift(self.pulse);
      self.task->work(shift);
    }
    self.task.reset();
    --working_;
  }

  // Returns whether the thread has been summoned.
  bool rest(Worker& self, Lock& lock) {
    self.is_idle = true;
    idle_.push_back(&self);
    self.wake.wait_for(lock, kLinger, [&] { return !self.is_idle || dismissed_; });
    if (!self.is_idle) return true;
    idle_.erase(std::find(idle_.begin(), idle_.end(), &self));
    return false;
  }

  bool needs_watching() const { return working_ > 0 || !watched_.empty(); }

  // It stays for a few quiet ticks, so that a run of brief tasks does not wake it for each.
  void keep_watch(Worker& self, Lock& lock) {
    constexpr int kQuietTicks = 4;
    for (int quiet = 0; quiet < kQuietTicks; quiet = needs_watching() ? 0 : quiet + 1) {
      if (self.wake.wait_for(lock, kTick, [&] { return dismissed_ && !needs_watching(); })) break;
      tick_all(lock);
      dispatch(nullptr);
      if (working_ == 0 && !queue_.empty()) break;  // there is no other thread to be had
    }
    watchman_ = nullptr;
  }

  void tick_all(Lock& lock) {
    std::array<TaskPointer, kMostThreads> working;
    std::transform(workers_.begin(), workers_.end(), working.begin(),
                   [](const Worker& worker) { return worker.task; });
    std::list<TaskPointer> watched;
    watched.swap(watched_);
    {
      const Unlocked unlocked(lock);
      std::sort(working.begin(), working.end());
      for (size_t i = 0; i < working.size(); ++i) {
        if (working[i] && (i == 0 || working[i] != working[i - 1])) working[i]->tick();
      }
      watched.remove_if([](const TaskPointer& task) { return !task->tick(); });
    }
    watched_.splice(watched_.end(), watched);
  }

  const size_t cores_ = std::clamp<size_t>(std::thread::hardware_concurrency(), 2, 16);

  std::mutex mutex_;  // guards all below
  Workers workers_;
  std::vector<Worker*> idle_;
  Worker* watchman_ = nullptr;
  size_t working_ = 0;
  bool dismissed_ = false;
  std::list<TaskPointer> queue_;
  std::list<TaskPointer> watched_;
  Error refusal_;  // why the last thread could not be started
  Clock::time_point refused_at_;
};

}  // namespace

Pace Shift::note_step(Clock::time_point now) {
  pulse_.stepped.store(now, std::memory_order_relaxed);
  const Pace pace = meter_.measure(now);
  if (pace != Pace::kUnknown) pulse_.is_blocked = pace != Pace::kBusy;
  return pace;
}

bool Shift::is_over(Clock::time_point now) const { return has_queue && now - began_ > kShift; }

Status enqueue(const TaskPointer& task) { return Pool::get().enqueue(task, false); }

Status enqueue_first(const TaskPointer& task) { return Pool::get().enqueue(task, true); }

bool lend(const TaskPointer& task, size_t has) { return !has_queue && Pool::get().lend(task, has); }

Status watch(const TaskPointer& task) { return Pool::get().watch(task); }

void dismiss() { Pool::get().dismiss(); }

}  // namespace posix_dirent::pool
