// The work of a traversal, as small steps that any thread can take. It starts no thread itself.
#pragma once

#include <vector>

#include "posix/traversal/common/loops.h"
#include "posix/traversal/scheduler/work_queue.h"

namespace posix_dirent {

// The memory that one thread's steps reuse.
struct Scratch {
  Batch entries;
  Findings findings;
};

// No step waits for the consumer, or for a step that has not begun. Every method is called with the
// lock.
class StepRunner {
 public:
  // What a step that ran out of fds asks for: to be tried again on fewer, or when others have freed
  // some.
  enum class Retry : uint8_t { kNo, kAtOnce, kLater };

  // `mutex` is the lock's.
  StepRunner(Visitor& visitor, size_t max_open, SchedulingMutex& mutex, ThreadQuota& threads);
  StepRunner(const StepRunner&) = delete;
  StepRunner& operator=(const StepRunner&) = delete;

  WorkQueue& queue() { return queue_; }
  bool finished() const { return queue_.empty(); }
  bool needs_answers() const { return queue_.needs_answers(running_); }
  size_t open_directories() const { return dirs_.count(); }

  // Whether it has begun and not finished, and so may hold fds.
  bool is_under_way() const { return slots_ > 0 && !finished(); }

  // How many more steps could start now, up to `most`.
  size_t runnable(size_t most) const;

  // A rough measure of the work done so far, in entries.
  size_t effort() const { return effort_; }

  // Takes one step, giving up the lock around its system calls. There must be a runnable one.
  // `may_wait` says that others may yet free some fds.
  Retry step(SchedulingLock& lock, Scratch& scratch, bool may_wait);

  // From now on, steps may go on after the consumer has gone. Called before the first, unlocked.
  void run_unattended();

  // See FdCache::allow. On the fewest fds it grows only between steps: a step that has no fewer to
  // try counts on running alone.
  void allow_fds(size_t count, bool may_grow) {
    dirs_.allow(count, may_grow && (running_ == 0 || !has_fewest_fds()));
  }
  bool has_fewest_fds() const { return !dirs_.can_shrink(); }

  // Closes directories, to be brought back when needed. No step may be running. A listing cannot
  // be taken up again, so down to 0 those that are unfinished are first read to their ends.
  void close_down_to(size_t count, SchedulingLock& lock, Scratch& scratch);

 private:
  // Those that return a bool say whether they were put off, which `retry` or `may_retry` allows.
  bool open(Node& node, SchedulingLock& lock, Scratch& scratch, Retry retry);
  void resume(Node& node, SchedulingLock& lock, Scratch& scratch);
  void visit(Node& node, Rest rest, SchedulingLock& lock, Scratch& scratch);
  bool settle(Node& node, SchedulingLock& lock, Scratch& scratch, bool may_retry);
  bool leave(Node& node, SchedulingLock& lock, Scratch& scratch, bool may_retry);
  bool reopen_root(SchedulingLock& lock, bool may_retry);

  Result<UniqueFd> open_for_visit(Node& node, int parent, Retry retry);
  Result<UniqueFd> open_root();
  void close_root(SchedulingLock& lock);
  Result<UniqueFd> open_directory(Node& node, int parent);
  Rest read(Node& node, platform::DirReader& dir, Batch& entries) const;
  Result<int> pin(Node* node, SchedulingLock& lock);
  bool is_in_doubt(const Node& node) const;
  bool is_sorted() const { return needs_.order.key != SortKey::kNone; }

  Visitor& visitor_;
  const Visitor::Needs needs_;
  Result<Target> root_;

  LoopGuard loop_guard_;  // used without the lock
  FdCache dirs_;
  WorkQueue queue_;

  std::vector<uint32_t> free_slots_;
  uint32_t slots_ = 0;
  std::optional<platform::LastingId> closed_root_;  // which directory it was
  Error lost_root_;                                 // why it could not be opened again
  bool unattended_ = false;
  bool is_closing_ = false;
  size_t waits_ = 0;  // for fds, since a directory was last reached
  size_t running_ = 0;
  size_t effort_ = 0;
};

}  // namespace posix_dirent
