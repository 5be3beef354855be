// The order of work in diskUsage, removeAt and a walk without `sort`.
#pragma once

#include "posix/traversal/scheduler/work_queue.h"

namespace posix_dirent {

// Records go to the outbox as soon as they are published, so the only aim is to keep few fds and
// little memory in use. The queue finishes what it has begun before it opens anything new, and it
// opens the newest subdirectory first, which takes it deep into the tree before it goes wide.
class UnsortedQueue final : public WorkQueue {
 public:
  UnsortedQueue(const Visitor& visitor, const FdCache& dirs);

  size_t count_ready(size_t running, size_t most) const override;
  Step next(size_t running) const override;
  void give_slot(Node& dir) override;
  bool needs_answers(size_t running) const override;

 private:
  void enqueue(const Step& step) override;
  void dequeue(const Step& step) override;
  void forget(Node& dir) override;
  void route(Node& dir, Batch& records, const std::vector<Node*>& children, size_t weight) override;

  bool may_resume(const Node& dir) const;
  bool may_open(size_t running) const;
  std::vector<Node*>* stack_for(StepKind kind);
  void announce(Node& dir);

  // Each of these is a stack. The kResume steps are those of WorkQueue::half_read.
  std::vector<Node*> to_visit_;
  std::vector<Node*> to_leave_;
  std::vector<Node*> to_open_;

  std::vector<uint32_t> free_slots_;
  uint32_t next_slot_ = 1;
};

}  // namespace posix_dirent
