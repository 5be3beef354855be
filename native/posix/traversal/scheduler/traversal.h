// The engine under walk, diskUsage and removeAt. It connects three parties: a StepRunner that does
// the work, the pool's threads that take its steps, and a consumer that pulls its records.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "posix/platform/event.h"
#include "posix/traversal/fds/fd_budget.h"
#include "posix/traversal/scheduler/step_runner.h"

namespace posix_dirent {

struct TraversalOptions {
  size_t threads = 1;       // how many it may have while the file system answers at once
  size_t most_threads = 1;  // how many it may have while the file system makes them wait
  size_t max_open = 0;      // how many fds it may hold
};

// The public methods are for one thread, the consumer. A synchronous consumer pulls with `take`,
// and an asynchronous one with `poll`. Either must call `stop` in the end. Nothing is opened or
// started before the first pull.
//
// The pool's threads share the ownership of this object, so the consumer can leave while one of
// them is stuck in a system call.
//
// Methods only change the state. Whoever has to act on a change is found by `schedule`, which runs
// each time that the lock is released.
class Traversal final : public pool::Task, public std::enable_shared_from_this<Traversal> {
 public:
  enum class Pulled : uint8_t { kBatch, kNothingYet, kEnd };

  // Wakes a consumer that is waiting. It is called once, from any thread, with the lock held.
  using WakeUp = std::function<void()>;

  Traversal(std::unique_ptr<Visitor> visitor, const TraversalOptions& options);

  // Takes steps, like any of the threads, until there is a batch. If nothing is found for a long
  // time, it returns an empty batch, so that JavaScript can be interrupted.
  Result<Pulled> take(Batch& batch);

  // Neither takes a step nor waits. After kNothingYet, `wake_up` says when to poll again.
  Result<Pulled> poll(Batch& batch, WakeUp wake_up);

  // Answers the oldest questions: see WorkQueue::answer.
  void answer(std::string_view verdicts);

  // Starts no further step, and has everything closed once the running steps have ended. Returns
  // whether that has happened. An asynchronous consumer waits for it for at most `patience`, and a
  // synchronous one for as long as it takes.
  bool stop(Clock::duration patience) noexcept;

  // After `stop` has returned false: calls `wake_up` when all is closed, or after `patience`.
  void wake_when_closed(WakeUp wake_up, Clock::duration patience);

 private:
  static constexpr Clock::time_point kNever = Clock::time_point::max();

  // The consumer's side, in traversal.cc.
  void note_pull();
  bool has_news() const;
  void sleep(SchedulingLock& lock, Clock::duration most);
  Result<Pulled> collect(Batch& batch);
  void close(SchedulingLock& lock);

  // Who acts next, in scheduling.cc.
  void schedule() noexcept;
  Status find_first_thread();
  void find_more_threads();
  void find_thread_for_front();
  Status ask_for_tick();
  bool needs_ticks() const;
  bool deserves_threads() const;
  bool front_is_ready() const;
  size_t runnable(size_t most = 1) const;

  // What the threads do, in working.cc.
  void work(pool::Turn& turn) override;
  void tick() override;
  void step(SchedulingLock& lock, Scratch& scratch);
  void update_fd_allowance();
  bool must_park() const;
  void park(SchedulingLock& lock, Scratch& scratch);

  // How many threads take steps or are about to. A synchronous consumer counts even while it is
  // away.
  size_t threads() const { return working_ + requested_ + (is_async_ ? 0 : 1); }

  bool is_waiting_for_fds() const { return now_ < fd_wait_ends_; }

  // Calls `function`, which returns a Status. If it fails or runs out of memory, the traversal ends
  // with that error.
  template <class Function>
  void run_or_fail(Function function) noexcept {
    Error error{ENOMEM};
    try {
      error = function().error();
    } catch (const std::bad_alloc&) {
    }
    if (error.code == 0 || failure_.code != 0) return;
    failure_ = error;
    if (visitor_) visitor_->context.stopping = true;
  }

  const TraversalOptions options_;
  ThreadQuota quota_;  // it also counts the helpers that make a step's lookups
  Scratch consumer_scratch_;
  platform::Event consumer_event_;

  SchedulingMutex mutex_{[this] { schedule(); }};  // guards everything below

  // These three are destroyed by `close`. Only an asynchronous traversal has a share.
  std::optional<FdShare> share_;
  std::unique_ptr<Visitor> visitor_;
  std::unique_ptr<StepRunner> runner_;

  Error failure_;  // of the traversal as a whole, such as ENOMEM; those of entries are records
  bool is_async_ = false;
  bool is_stopped_ = false;
  bool is_closed_ = false;
  bool awaits_tick_ = false;
  WakeUp wake_up_;  // it is set while the consumer waits

  size_t working_ = 0;    // how many of the pool's threads are in `work`
  size_t requested_ = 0;  // how many have been asked for and have not arrived

  // The clock is read at each pull, step and tick. `schedule` runs more often, and uses this value.
  Clock::time_point now_;

  Clock::time_point stepped_at_;                    // when the threads last made progress
  Clock::time_point fd_wait_ends_;                  // until then no step starts, for lack of fds
  Clock::time_point fds_may_grow_at_;               // until then it keeps to few, after a shortage
  Clock::time_point deserves_threads_at_ = kNever;  // from then on, even a small tree gets more
  Clock::time_point consumer_deadline_ = kNever;    // by then the consumer has waited long enough
};

}  // namespace posix_dirent
