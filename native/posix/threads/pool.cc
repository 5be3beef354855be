#include "posix/threads/pool.h"

#include <algorithm>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

#include "posix/platform/event.h"
#include "posix/system/thresholds.h"
#include "posix/threads/lock.h"

namespace posix_dirent::pool {
namespace {

// One of the pool's threads is the monitor, and the others can work on tasks.
constexpr size_t kMostWorking = kMostThreads - 1;

// On a very large machine, busy threads still leave most of the pool to those that have to wait.
constexpr size_t kMostBusy = kMostThreads / 4;

// How many threads `lend` keeps back for tasks that have none yet. It keeps fewer back from a call
// that only wants one for each core. So calls on slow mounts cannot stop a new call from starting,
// nor from using all the cores.
constexpr size_t kKeptFromSmallBorrower = kMostThreads / 4;
constexpr size_t kKeptFromLargeBorrower = kMostThreads * 3 / 8;

// A lent thread that has finished no step for this long is stuck, and another may be started in its
// place. Otherwise two calls on a dead mount would leave no thread to lend to any other call. The
// pool can double that way, and no more.
constexpr std::chrono::milliseconds kStuck{100};
constexpr size_t kMostReplaced = kMostThreads;

// How long a task may keep a thread while others wait for one. It is short enough that a hundred
// tasks each get a turn soon, and long enough that switching costs little.
constexpr std::chrono::milliseconds kTurnLength{2};

// The time between two ticks of the monitor. It has to be well below kStall.
constexpr std::chrono::milliseconds kTickInterval{5};

// The monitor ends after this many ticks with nothing to watch, and any other thread after it has
// been idle for kIdleLifetime. Waiting a little spares a run of short calls a new thread for each.
constexpr int kQuietTicks = 16;
constexpr std::chrono::milliseconds kIdleLifetime{200};

// Whether any task is waiting for a thread. Tasks read it at every step, without the pool's lock.
std::atomic<bool> has_queue{false};

size_t usable_cores() { return std::min(cores.load(), kMostBusy); }

class Pool {
 public:
  // The pool is never destroyed, because its threads may outlive main().
  static Pool& get() {
    static Pool& pool = *new Pool();
    return pool;
  }

  Status enqueue(Request& request, Priority priority) {
    const Lock lock(mutex_);
    const bool is_first = priority == Priority::kAtOnce;
    const bool may_start = is_first || (queue_.empty() && has_room());
    if (may_start && assign(request.front()) != nullptr) return Ok{};
    if (workers_.empty()) return refusal_;
    queue_.splice(is_first ? queue_.begin() : queue_.end(), request);
    has_queue = true;
    return Ok{};
  }

  bool lend(const TaskPointer& task, size_t held) {
    const Lock lock(mutex_);
    const size_t kept = held < usable_cores() ? kKeptFromSmallBorrower : kKeptFromLargeBorrower;
    if (!has_more_free_than(kept, task)) return false;
    // If the system has just refused a thread, asking again at every step would cost more than the
    // thread could give.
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
  // One thread. At any time it works on a task, is the monitor, or is idle.
  struct Worker {
    platform::Event wake;
    bool is_idle = false;
    TaskPointer task;
    bool is_lent = false;  // it came to its task through `lend`
    Progress progress;
  };
  using Workers = std::list<Worker>;

  enum class Then : uint8_t { kGoOn, kEndThread };

  // With this room, a thread can become idle without allocating memory.
  Pool() { idle_.reserve(kMostThreads + kMostReplaced); }

  // How many lent threads are stuck and may be replaced. A task that has a stuck thread itself
  // would probably get the replacement stuck too, so for such a `borrower` the answer is 0.
  size_t count_replaceable(const TaskPointer& borrower = nullptr) const {
    const Clock::time_point long_ago = Clock::now() - kStuck;
    size_t stuck = 0;
    for (const Worker& worker : workers_) {
      if (!worker.is_lent || worker.progress.stepped_at.load() >= long_ago) continue;
      if (worker.task == borrower) return 0;
      ++stuck;
    }
    return std::min(stuck, kMostReplaced);
  }

  // Whether more than `count` further threads could be put to work.
  bool has_more_free_than(size_t count, const TaskPointer& borrower = nullptr) const {
    const size_t taken = working_ + count;
    return taken < kMostWorking || taken < kMostWorking + count_replaceable(borrower);
  }

  // Whether a task from the queue may start. While the working threads keep every core busy,
  // another would not help. Each one that is blocked makes room for two more, so that the pool
  // fills up quickly on a slow mount.
  //
  // `between_tasks` is the calling worker, if it has just finished a task. It still counts as
  // blocked if it was. Otherwise the room that it has made would go away each time that it could
  // use it.
  bool has_room(const Worker* between_tasks = nullptr) const {
    if (working_ < usable_cores()) return true;
    const Clock::time_point long_ago = Clock::now() - kStall;
    const size_t blocked = std::count_if(workers_.begin(), workers_.end(), [&](const Worker& one) {
      return (one.task || &one == between_tasks) && one.progress.busy_at.load() < long_ago;
    });
    return working_ < usable_cores() + 2 * blocked && has_more_free_than(0);
  }

  // Returns a thread that has nothing to do, or null. It takes the one that became idle last, so
  // that the others can end.
  Worker* wake_or_start() {
    if (!idle_.empty()) {
      Worker* worker = idle_.back();
      idle_.pop_back();
      worker->is_idle = false;
      worker->wake.set();
      return worker;
    }
    if (workers_.size() >= kMostThreads + count_replaceable()) return nullptr;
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

  // Gives the task to `worker`, or to any thread if that is null. Returns who has it, or null.
  Worker* assign(const TaskPointer& task, Worker* worker = nullptr) {
    if (worker == nullptr) {
      worker = has_more_free_than(0) ? wake_or_start() : nullptr;
      if (worker == nullptr) return nullptr;
      if (monitor_ == nullptr) monitor_ = wake_or_start();
      worker->progress.busy_at = worker->progress.stepped_at = Clock::now();
    }
    worker->task = task;
    ++working_;
    return worker;
  }

  // Starts the queued tasks that there is room for. The first goes to `between_tasks`, if given.
  void dispatch(Worker* between_tasks) {
    while (!queue_.empty() && has_room(between_tasks)) {
      if (assign(queue_.front(), std::exchange(between_tasks, nullptr)) == nullptr) break;
      queue_.pop_front();
    }
    has_queue = !queue_.empty();
  }

  // The life of a thread.
  void run(Workers::iterator position) {
    Worker& self = *position;
    Lock lock(mutex_);
    for (;;) {
      if (monitor_ == &self && monitor(self, lock) == Then::kEndThread) break;
      if (!self.task) dispatch(&self);
      for (; self.task; dispatch(&self)) serve(self, lock);
      // If no thread could be started for the monitor, this one does that job between its tasks.
      if (monitor_ == nullptr && needs_monitor()) monitor_ = &self;
      if (monitor_ != &self && wait_for_work(self, lock) == Then::kEndThread) break;
    }
    workers_.erase(position);
  }

  void serve(Worker& self, Lock& lock) {
    {
      const Unlocked unlocked(lock);
      Turn turn(self.progress);
      self.task->work(turn);
    }
    self.task.reset();
    self.is_lent = false;
    --working_;
  }

  Then wait_for_work(Worker& self, Lock& lock) {
    self.is_idle = true;
    idle_.push_back(&self);
    for (const auto end = Clock::now() + kIdleLifetime; self.is_idle && Clock::now() < end;) {
      const Unlocked unlocked(lock);
      self.wake.wait(end - Clock::now());
    }
    if (!self.is_idle) return Then::kGoOn;
    idle_.erase(std::find(idle_.begin(), idle_.end(), &self));
    return Then::kEndThread;
  }

  bool needs_monitor() const { return working_ > 0 || !to_tick_.empty(); }

  // At each tick, the monitor ticks the tasks that have asked for it. It also starts queued tasks,
  // since the passing of time can show that a working thread is blocked.
  Then monitor(Worker& self, Lock& lock) {
    for (int quiet = 0; quiet < kQuietTicks; quiet = needs_monitor() ? 0 : quiet + 1) {
      {
        const Unlocked unlocked(lock);
        self.wake.wait(kTickInterval);
      }
      if (Request due = std::exchange(to_tick_, {}); !due.empty()) {
        quiet = 0;
        const Unlocked unlocked(lock);
        for (; !due.empty(); due.pop_front()) due.front()->tick();
      }
      dispatch(nullptr);
      // No other thread could be started, so the monitor has to take the task itself.
      if (working_ == 0 && !queue_.empty()) break;
    }
    monitor_ = nullptr;
    return queue_.empty() ? Then::kEndThread : Then::kGoOn;
  }

  Mutex mutex_;  // guards everything below
  Workers workers_;
  std::vector<Worker*> idle_;
  Worker* monitor_ = nullptr;
  size_t working_ = 0;  // how many workers have a task
  std::list<TaskPointer> queue_;
  std::list<TaskPointer> to_tick_;
  Error refusal_;  // why the last thread could not be started
  Clock::time_point refused_at_;
};

}  // namespace

Pace Turn::note_step(Clock::time_point now) {
  progress_.stepped_at.store(now, std::memory_order_relaxed);
  const Pace pace = meter_.measure(now);
  // A thread that has waited counts as blocked at once, without the delay of kStall.
  if (pace != Pace::kUnknown) progress_.busy_at = pace == Pace::kBusy ? now : Clock::time_point{};
  return pace;
}

bool Turn::is_over(Clock::time_point now) const { return has_queue && now - began_ > kTurnLength; }

Status enqueue(Request request, Priority priority) {
  return Pool::get().enqueue(request, priority);
}

bool lend(const TaskPointer& task, size_t held) {
  return !has_queue && Pool::get().lend(task, held);
}

Status tick_soon(Request request) { return Pool::get().tick_soon(request); }

}  // namespace posix_dirent::pool
