// Carries out the steps of a traversal. A step is a small piece of work on one directory, which any
// thread can take. This class starts no thread itself.
#pragma once

#include <memory>
#include <optional>

#include "posix/traversal/scheduler/opener.h"
#include "posix/traversal/scheduler/work_queue.h"

namespace posix_dirent {

// The memory that one thread reuses from step to step.
struct Scratch {
  Batch entries;
  Findings findings;
};

// Every method is called with the traversal's lock, which a step releases around its system calls.
// No step waits for the consumer, or for a step that has not begun.
//
// There is one rule for running out of fds. The step is requeued, and the traversal closes half of
// its directories and runs fewer steps at once. When it is down to the fewest fds that it can work
// with, it waits a while if another traversal might free some. After that the error is reported.
class StepRunner {
 public:
  // What the traversal is to do after a step.
  enum class Next : uint8_t {
    kContinue,
    kContinueWithFewerFds,  // the step was requeued, and can be tried again at once
    kWaitForFds,            // the step was requeued, and only others can free fds for it
  };

  StepRunner(Visitor& visitor, size_t max_open, ThreadQuota& threads);
  StepRunner(const StepRunner&) = delete;
  StepRunner& operator=(const StepRunner&) = delete;

  WorkQueue& queue() { return *queue_; }
  Root& root() { return root_; }
  bool finished() const { return queue_->empty(); }
  bool needs_answers() const { return queue_->needs_answers(running_); }
  size_t open_directories() const { return dirs_.count(); }

  // Whether it has begun and has not finished, and so may hold fds.
  bool is_under_way() const { return has_begun_ && !finished(); }

  // How many more steps could start now, up to `most`.
  size_t runnable(size_t most) const;

  // A rough measure of the work that has been done so far, in entries.
  size_t effort() const { return effort_; }

  // Takes the next step, of which there must be one. `others_hold_fds` says that there are other
  // traversals, which may free some fds if this one waits.
  Next step(SchedulingLock& lock, Scratch& scratch, bool others_hold_fds);

  // Sets how many fds the traversal may use. Unless `may_grow` is set, that is never more than now.
  void allow_fds(size_t count, bool may_grow);
  bool has_fewest_fds() const { return !dirs_.can_shrink(); }

  // Closes directories until `count` are left. They are opened again when they are needed. No step
  // may be running. A listing cannot be continued on a new fd, so to get down to 0 the half-read
  // directories are first read to their ends.
  void close_down_to(size_t count, SchedulingLock& lock, Scratch& scratch);

 private:
  // What the functions of one step share.
  struct Run {
    SchedulingLock& lock;
    Scratch& scratch;
    bool may_requeue;  // if not, running out of fds is an error like any other

    bool must_requeue(Error error) const { return may_requeue && is_out_of_fds(error.code); }
  };

  enum class Outcome : uint8_t { kDone, kRequeued };

  std::optional<Next> choose_retry(bool others_hold_fds) const;
  bool needs_root(const Step& step) const;
  Outcome reopen_root(const Run& run);
  Outcome take(const Step& step, const Run& run);

  // There is one of these for each StepKind.
  Outcome open(Node& dir, const Run& run);
  Outcome resume(Node& dir, const Run& run);
  Outcome visit_again(Node& dir, const Run& run);
  Outcome leave(Node& dir, const Run& run);

  Outcome visit_after_read(Node& dir, Rest rest, const Run& run);
  size_t visit(Node& dir, OnShortage on_shortage, const Run& run);
  Outcome end_visit(Node& dir, size_t visited, const Run& run);
  Outcome end_step(Node& dir, Outcome outcome, const Run& run);
  Outcome requeue(StepKind kind, Node& dir);

  bool has_unchecked_failures(const Node& dir) const;
  Error check_missing_entries(Node& dir, const Run& run);
  template <class Use>
  Status with_directory(Node* dir, const Run& run, Use use);

  Result<int> pin(Node* dir, SchedulingLock& lock);
  void note_fds_were_had();
  void reserve_thread_for_front();

  Visitor& visitor_;
  const Visitor::Needs needs_;
  FdCache dirs_;
  Root root_;
  Opener opener_;
  const std::unique_ptr<WorkQueue> queue_;

  bool has_begun_ = false;
  bool is_closing_ = false;  // no step may start while close_down_to has released the lock
  size_t running_ = 0;       // how many steps have begun and not ended
  size_t waits_ = 0;         // how often it has waited for fds since a step last got some
  size_t effort_ = 0;
};

}  // namespace posix_dirent
