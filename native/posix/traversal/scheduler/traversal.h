// The engine under walk, diskUsage and removeAt: a StepRunner, the pool's threads that take its
// steps, and a consumer that pulls its records.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "posix/platform/event.h"
#include "posix/traversal/fds/fd_budget.h"
#include "posix/traversal/scheduler/step_runner.h"

namespace posix_dirent {

struct TraversalOptions {
  size_t threads = 1;       // while the file system answers at once
  size_t most_threads = 1;  // while it makes them wait
  size_t max_open = 0;
};

// Nothing is opened or started before the first pull. The public methods are for one thread, the
// consumer's, which pulls with either `take` or `poll`, and must `stop` it in the end. The pool's
// threads share its ownership, so one that is stuck can be left behind.
//
// Methods only change the state. Who must act on it is left to `schedule`, which the mutex runs
// whenever it is unlocked.
class Traversal final : public pool::Task, public std::enable_shared_from_this<Traversal> {
 public:
  enum class Pulled : uint8_t { kBatch, kNothingYet, kEnd };
  using Bell = std::function<void()>;  // called once, with the lock, from any thread

  Traversal(std::unique_ptr<Visitor> visitor, const TraversalOptions& options);

  // Works as one of the threads until there is a batch. A long silence gives an empty one, so
  // that the caller can be interrupted.
  Result<Pulled> take(Batch& batch);

  // Never works or waits. After kNothingYet, `bell` is called when it is time to poll again.
  Result<Pulled> poll(Batch& batch, Bell bell);

  // See WorkQueue::answer.
  void answer(std::string_view verdicts);

  // Starts no further step, and has everything closed once the running ones end. Returns whether
  // that happened within `patience`; a consumer that takes waits for as long as it must.
  bool stop(Clock::duration patience) noexcept;

  // After `stop`: calls `bell` when everything is closed or `patience` has run out.
  void ring_when_closed(Bell bell, Clock::duration patience);

 private:
  static constexpr Clock::time_point kNever = Clock::time_point::max();

  // In traversal.cc: the consumer's side.
  void note_pull();
  bool has_news() const;
  void sleep(SchedulingLock& lock, Clock::duration most);
  Result<Pulled> collect(Batch& batch);
  void close(SchedulingLock& lock);

  // In scheduling.cc: who acts next, and what the threads do.
  void schedule() noexcept;
  Status find_first_thread();
  void find_more_threads();
  bool front_is_ready() const;
  bool needs_ticks() const;
  bool must_park() const;
  bool deserves_threads() const;
  size_t runnable(size_t most = 1) const;
  size_t threads() const { return present_ + coming_ + (polls_ ? 0 : 1); }
  void work(pool::TimeSlice& slice) override;
  void tick() override;
  void step(SchedulingLock& lock, Scratch& scratch);
  void claim_fds();
  void park(SchedulingLock& lock, Scratch& scratch);

  // A failure of `function` ends the traversal.
  template <class Function>
  void or_fail(Function function) noexcept {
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
  ThreadQuota quota_;      // counts those that help with a step's lookups too
  Scratch scratch_;        // the consumer's
  platform::Event woken_;  // the same

  SchedulingMutex mutex_{[this] { schedule(); }};  // guards all below
  std::optional<FdShare> share_;  // if it polls; these three are gone once it is closed
  std::unique_ptr<Visitor> visitor_;
  std::unique_ptr<StepRunner> runner_;
  Error failure_;  // of the traversal itself, rather than of one entry
  bool polls_ = false;
  bool is_stopped_ = false;
  bool is_closed_ = false;
  bool awaits_tick_ = false;
  Bell bell_;  // set while the consumer waits

  size_t present_ = 0;  // the pool's threads that are in `work`
  size_t coming_ = 0;   // those that have been asked for

  Clock::time_point now_;  // as of the last pull, step or tick
  Clock::time_point stepped_;
  Clock::time_point retry_at_;           // after running out of fds
  Clock::time_point help_at_ = kNever;   // from then on, even a small tree gets more threads
  Clock::time_point deadline_ = kNever;  // when the consumer has waited long enough
};

}  // namespace posix_dirent
