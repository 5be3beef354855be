// The work of a traversal, as small steps that any thread can take. It starts no thread itself.
#pragma once

#include <deque>
#include <functional>
#include <vector>

#include "posix/threads/lock.h"
#include "posix/traversal/loops.h"
#include "posix/traversal/open_dirs.h"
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
  // `mutex` is the lock's. `on_spare_work` is called when a running step has queued another.
  Descent(Visitor& visitor, size_t max_open, std::mutex& mutex,
          std::function<void()> on_spare_work);
  Descent(const Descent&) = delete;
  Descent& operator=(const Descent&) = delete;

  bool finished() const { return nodes_.empty(); }

  // Whether it has begun and not finished, and so may hold fds.
  bool is_under_way() const { return slots_ > 0 && !finished(); }

  // How many more steps could start now, and how many of them would read on in a directory.
  size_t runnable() const;
  size_t resumable() const { return std::min(to_resume_.size(), runnable()); }

  // Whether the consumer should hear the questions now, without waiting for a full batch.
  bool needs_answers() const;

  // A rough measure of the work done so far, in entries.
  size_t effort() const { return effort_; }

  Outbox& outbox() { return outbox_; }

  // Takes one step, giving up the lock around its system calls. There must be a runnable one.
  // A failure ends the traversal.
  Status step(Lock& lock, Scratch& scratch);

  // Answers the oldest questions, in order: non-zero prunes.
  void answer(std::string_view verdicts);

  // From now on, steps may go on after the consumer has gone, and fds are shared with other
  // traversals: when it cannot do with fewer, a step is put off until they have freed some.
  void run_unattended();

  // Whether that has happened since this was last asked.
  bool take_fd_shortage() { return std::exchange(short_of_fds_, false); }

  void allow_fds(size_t count) { dirs_.allow(count); }

  // Closes what is open, to be brought back when needed. No step may be running or resumable.
  Status close_directories(bool keep_root, Lock& lock);

 private:
  void open(Node& node, Lock& lock, Scratch& scratch);
  void resume(Node& node, Lock& lock, Scratch& scratch);
  void visit(Node& node, Result<Rest> rest, Lock& lock, Scratch& scratch);
  void leave(Node& node, Lock& lock, Scratch& scratch);

  Status reopen_root(Lock& lock);

  Result<UniqueFd> open_root(Lock& lock);
  Result<UniqueFd> open_directory(Node& node, int parent);
  bool may_find_fds() const;
  bool has_company() const;
  void note_fd_shortage(Lock& lock);
  Result<Rest> read(platform::DirReader& dir, Batch& entries) const;
  Result<int> pin_parent(Node& node, Lock& lock);
  bool may_open_next() const;
  void put_off(std::vector<Node*>& steps, Node& node, Lock& lock);
  Node& keep(std::unique_ptr<Node> node);
  void announce(Node& node);
  void publish(Node& node, Findings& findings);
  void leave_if_done(Node& node);
  void retire(Node& node);

  Visitor& visitor_;
  const Visitor::Needs needs_;
  Result<Target> root_;
  const std::function<void()> on_spare_work_;

  LoopGuard loop_guard_;  // used without the lock

  std::vector<std::unique_ptr<Node>> nodes_;  // the unfinished ones, the root first
  OpenDirs dirs_;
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
  bool unattended_ = false;
  bool short_of_fds_ = false;
  size_t running_ = 0;
  size_t effort_ = 0;
};

}  // namespace posix_dirent
