// The work of a traversal, as small steps that any thread can take. It starts no thread itself.
#pragma once

#include <deque>
#include <vector>

#include "posix/threads/lock.h"
#include "posix/traversal/fd_cache.h"
#include "posix/traversal/loops.h"
#include "posix/traversal/outbox.h"
#include "posix/traversal/visitor.h"

namespace posix_dirent {

// The memory that one thread's steps reuse.
struct Scratch {
  Batch entries;
  Findings findings;
};

// No step waits for another, or for the consumer. Every method is called with the lock.
class Descent {
 public:
  // What a step that ran out of fds asks for: to be tried again on fewer, or when others have freed
  // some.
  enum class Retry : uint8_t { kNo, kAtOnce, kLater };

  // `mutex` is the lock's.
  Descent(Visitor& visitor, size_t max_open, Mutex& mutex);
  Descent(const Descent&) = delete;
  Descent& operator=(const Descent&) = delete;

  bool finished() const { return nodes_.empty(); }

  // Whether it has begun and not finished, and so may hold fds.
  bool is_under_way() const { return slots_ > 0 && !finished(); }

  // How many more steps could start now.
  size_t runnable() const;

  size_t open_directories() const { return dirs_.count(); }
  size_t unfinished_listings() const { return to_resume_.size(); }

  // Whether the consumer should hear the questions now, without waiting for a full batch.
  bool needs_answers() const;

  // A rough measure of the work done so far, in entries.
  size_t effort() const { return effort_; }

  Outbox& outbox() { return outbox_; }

  // Takes one step, giving up the lock around its system calls. There must be a runnable one.
  // `may_wait` says that others may yet free some fds.
  Retry step(Lock& lock, Scratch& scratch, bool may_wait);

  // Answers the oldest questions, in order: non-zero prunes.
  void answer(std::string_view verdicts);

  // From now on, steps may go on after the consumer has gone. Called before the first, unlocked.
  void run_unattended();

  // See FdCache::allow.
  void allow_fds(size_t count, bool may_grow) { dirs_.allow(count, may_grow); }

  // Closes directories, to be brought back when needed. No step may be running. A listing cannot
  // be taken up again, so down to 0 those that are unfinished are first read to their ends.
  void close_down_to(size_t count, Lock& lock, Scratch& scratch);

 private:
  // Those that return a bool say whether they were put off, which they may be if `may_retry`.
  bool open(Node& node, Lock& lock, Scratch& scratch, bool may_retry);
  void resume(Node& node, Lock& lock, Scratch& scratch);
  void visit(Node& node, Result<Rest> rest, Lock& lock, Scratch& scratch);
  bool leave(Node& node, Lock& lock, Scratch& scratch, bool may_retry);
  bool reopen_root(Lock& lock, bool may_retry);

  Result<UniqueFd> open_root();
  void close_root(Lock& lock);
  Result<UniqueFd> open_directory(Node& node, int parent);
  Result<Rest> read(platform::DirReader& dir, Batch& entries) const;
  Result<int> pin_parent(Node& node, Lock& lock);
  bool may_open_next() const;
  Node& keep(std::unique_ptr<Node> node);
  void announce(Node& node);
  void publish(Node& node, Findings& findings);
  void leave_if_done(Node& node);
  void retire(Node& node);

  Visitor& visitor_;
  const Visitor::Needs needs_;
  Result<Target> root_;

  LoopGuard loop_guard_;  // used without the lock

  std::vector<std::unique_ptr<Node>> nodes_;  // the unfinished ones, the root first
  FdCache dirs_;
  Outbox outbox_;

  // The steps that are waiting, most urgent first. Each list is a stack.
  std::vector<Node*> to_resume_;  // half read, so their fds cannot be evicted
  std::vector<Node*> to_leave_;   // while they are open, their parents are within reach
  std::vector<Node*> to_open_;    // going deep first keeps few directories open

  std::deque<Node*> asked_;      // waiting for answers
  std::vector<Node*> approved_;  // answered, and not yet in `to_open_`
  std::vector<uint32_t> free_slots_;
  uint32_t slots_ = 0;
  std::optional<FileId> closed_root_;  // which directory it was
  Error lost_root_;                    // why it could not be opened again
  bool unattended_ = false;
  bool is_closing_ = false;
  size_t waits_ = 0;  // for fds, since a directory was last reached
  size_t running_ = 0;
  size_t effort_ = 0;
};

}  // namespace posix_dirent
