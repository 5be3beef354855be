// The unfinished directories of a traversal: which step each waits for, which of those steps is
// next, and in what order their records go out. It makes no system call.
#pragma once

#include <deque>
#include <vector>

#include "posix/traversal/fds/fd_cache.h"

namespace posix_dirent {

// Every method is called with the traversal's lock.
class WorkQueue {
 public:
  WorkQueue(const Visitor& visitor, const FdCache& dirs);

  bool empty() const { return nodes_.empty(); }
  Node& root() { return *nodes_.front(); }
  Outbox& outbox() { return outbox_; }
  size_t unfinished_listings() const { return to_resume_.size(); }

  // How many steps could start beside those that are `running`, up to `most`.
  size_t runnable(size_t running, size_t most) const;

  // Each gives the next directory for its kind of step, if there is one. The first is most urgent.
  Node* take_to_resume(bool even_if_ahead = false);
  Node* next_to_leave() const { return to_leave_.empty() ? nullptr : to_leave_.back(); }
  Node& take_to_leave();
  Node* take_to_open(size_t running);

  void resume_later(Node& node) { to_resume_.push_back(&node); }
  void open_later(Node& node);
  void leave_if_done(Node& node);

  // Takes in what a step has found among `weight` entries of `node`.
  void publish(Node& node, Findings& findings, size_t weight);

  // Forgets a directory that has been left or pruned.
  void retire(Node& node);

  // In a sorted walk, questions are due only once all before them has gone out.
  void ask_if_due();

  // Whether the consumer should hear the questions now, without waiting for a full batch.
  bool needs_answers(size_t running) const;

  // Answers the oldest questions, in order: non-zero prunes.
  void answer(std::string_view verdicts);

 private:
  struct Openable {
    Node* first = nullptr;
    size_t count = 0;
  };

  Openable openable(size_t running, size_t most) const;
  bool may_resume(const Node& node) const;
  size_t steps_with_fds() const;
  Node& keep(std::unique_ptr<Node> node);
  void announce(Node& node);
  void ask(Node& node, Batch& records);

  const FdCache& dirs_;
  const bool asks_;
  std::vector<std::unique_ptr<Node>> nodes_;  // the root first
  Outbox outbox_;
  std::optional<ReorderBuffer> sequence_;  // of a sorted walk, in place of `to_open_`

  // Each of these three is a stack.
  std::vector<Node*> to_resume_;  // half read, so their fds cannot be evicted
  std::vector<Node*> to_leave_;   // while they are open, their parents are within reach
  std::vector<Node*> to_open_;    // going deep first keeps few directories open
  std::deque<Node*> asked_;
};

}  // namespace posix_dirent
