// The work of a traversal, as small steps that any thread can take. It starts no thread itself.
#pragma once

#include <deque>
#include <functional>
#include <vector>

#include "posix/traversal/lock.h"
#include "posix/traversal/open_dirs.h"
#include "posix/traversal/outbox.h"
#include "posix/traversal/visitor.h"

namespace posix_dirent {

struct TraversalOptions {
  size_t threads = 1;
  size_t max_open = OpenDirs::kMinimum;
  bool ordered = false;  // strictly depth first: one step at a time, each directory read whole
  bool asks = false;     // the consumer decides whether each subdirectory is entered
};

// The memory that one thread's steps reuse.
struct Scratch {
  Batch entries;
  Findings findings;
};

// No step waits for another, or for the consumer. Every method is called with the lock.
class Descent {
 public:
  // `on_spare_work` is called when a step that is still running has queued another.
  Descent(Visitor& visitor, const TraversalOptions& options, std::function<void()> on_spare_work);
  Descent(const Descent&) = delete;
  Descent& operator=(const Descent&) = delete;
  ~Descent();

  bool finished() const { return root_.empty(); }

  // How many more steps could start now.
  size_t runnable() const;

  // Whether the consumer should hear the questions now, without waiting for a full batch.
  bool needs_answers() const;

  // A rough measure of the work done so far, in entries.
  size_t effort() const { return effort_; }

  Outbox& outbox() { return outbox_; }

  // Takes one step, giving up the lock around its system calls. There must be a runnable one.
  void step(Lock& lock, Scratch& scratch);

  // Answers the oldest questions, in order: non-zero prunes.
  void answer(std::string_view verdicts);

 private:
  void open(Node& node, Lock& lock, Scratch& scratch);
  void resume(Node& node, Lock& lock, Scratch& scratch);
  void visit(Node& node, Result<Rest> rest, Lock& lock, Scratch& scratch);
  void leave(Node& node, Lock& lock, Scratch& scratch);

  Result<int> pin_parent(Node& node);
  bool may_open_next() const;
  void put_off(std::vector<Node*>& steps, Node& node);
  void publish(Node& node, Findings& findings);
  void leave_if_done(Node& node);
  void retire(Node& node);

  Visitor& visitor_;
  const bool ordered_;
  const bool asks_;
  const size_t read_limit_;
  const std::function<void()> on_spare_work_;

  std::list<Node> root_;  // owns the root, and through it every node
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
  size_t running_ = 0;
  size_t effort_ = 0;
};

}  // namespace posix_dirent
