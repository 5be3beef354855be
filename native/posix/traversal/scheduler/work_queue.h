// The unfinished directories of a traversal, the steps that they wait for, and the records that
// those steps have produced. Nothing here makes a system call.
#pragma once

#include <deque>
#include <memory>
#include <vector>

#include "posix/traversal/fds/fd_cache.h"
#include "posix/traversal/scheduler/outbox.h"
#include "posix/traversal/scheduler/step.h"

namespace posix_dirent {

// The state of the front of a sorted walk, which is the directory whose records must go out next.
enum class Front : uint8_t {
  kServed,         // a step is working on it; this is also the answer for an unsorted traversal
  kReady,          // its next step is queued
  kAwaitsAnswers,  // it cannot go on before the consumer has answered a question
};

// This base class owns the nodes, and keeps count of their steps and of the questions about them.
// UnsortedQueue and SortedQueue decide which step is next, and in which order the records go out.
//
// Every method is called with the traversal's lock.
class WorkQueue {
 public:
  WorkQueue(const WorkQueue&) = delete;
  WorkQueue& operator=(const WorkQueue&) = delete;
  virtual ~WorkQueue() = default;

  bool empty() const { return nodes_.empty(); }
  Node& root() { return *nodes_.front(); }
  Outbox& outbox() { return outbox_; }

  // The directories that have a kResume step queued. Their fds cannot be evicted.
  const std::vector<Node*>& half_read() const { return half_read_; }

  // How many steps could start beside those that are `running`, up to `most`.
  virtual size_t count_ready(size_t running, size_t most) const = 0;

  // The most urgent of those steps, of which there must be one. It stays in the queue.
  virtual Step next(size_t running) const = 0;

  virtual Front front() const { return Front::kServed; }

  // A step is added to the queue, is taken out when it begins, and then ends. When the last step of
  // a directory has ended and it has no unfinished subdirectory, its kLeave step is added.
  void add(const Step& step);
  void begin(const Step& step);
  void end(Node& dir);

  // Gives a directory its slot, unless it has one.
  virtual void give_slot(Node& dir) = 0;

  // Takes in what a step has found in `dir`, and empties `findings`. `weight` is the memory that
  // the step has added, counted in entries.
  void publish(Node& dir, Findings& findings, size_t weight);

  // Destroys the node of a directory that has been left or pruned.
  void retire(Node& dir);

  // Asks the questions that have been held back to keep their order, if their turn has come.
  virtual void ask_if_due() {}

  // Whether the consumer should get the questions now, without waiting for a full batch.
  virtual bool needs_answers(size_t running) const = 0;

  // Takes the answers to the oldest questions, one byte for each. A byte that is not 0 prunes.
  void answer(std::string_view verdicts);

 protected:
  WorkQueue(const Visitor& visitor, const FdCache& dirs);

  // These tell the subclass of a step that is added, of one that begins, and of a node that is
  // about to be destroyed.
  virtual void enqueue(const Step& step) = 0;
  virtual void dequeue(const Step& step) = 0;
  virtual void forget(Node& dir) = 0;

  // Sends `records` on their way, and asks about the `children` or queues their opening.
  virtual void route(Node& dir, Batch& records, const std::vector<Node*>& children,
                     size_t weight) = 0;

  // Adds a question about `dir` to `records`, which must go to the outbox next.
  Entry& ask(Node& dir, Batch& records);

  // Queues the opening of each directory, such that a stack gives them back in their order.
  void add_openings(const std::vector<Node*>& dirs);

  // How many steps can have their fds at once, beside the half-read directories.
  size_t steps_with_fds() const;

  // How many more steps can have their fds, beside those that are `running`.
  size_t spare_steps(size_t running) const { return std::max(steps_with_fds(), running) - running; }

  const FdCache& dirs() const { return dirs_; }
  const Outbox& outbox() const { return outbox_; }
  Questions questions() const { return questions_; }
  size_t unanswered() const { return asked_.size(); }

 private:
  Node& keep(std::unique_ptr<Node> node);
  void leave_if_finished(Node& dir);

  const FdCache& dirs_;
  const Questions questions_;
  std::vector<std::unique_ptr<Node>> nodes_;  // the root is first, and the rest are in no order
  std::vector<Node*> half_read_;              // the newest is last
  std::deque<Node*> asked_;                   // in the order in which the answers will come
  std::vector<Node*> batch_of_nodes_;         // reused by `publish` and `answer`, for its memory
  Outbox outbox_;
};

}  // namespace posix_dirent
