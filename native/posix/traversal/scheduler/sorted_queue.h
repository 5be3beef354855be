// The order of work in a walk with `sort`.
#pragma once

#include "posix/traversal/scheduler/reorder_buffer.h"
#include "posix/traversal/scheduler/work_queue.h"

namespace posix_dirent {

// A sorted walk orders its output, not its work. The directory whose records must go out next is
// the front. A step on any other directory reads ahead, and its records wait in a ReorderBuffer.
//
// The next step is always the one nearest to the front. So that the directories there can be read
// in parallel, reading ahead does not take the last thread, and takes only a part of the free
// memory and fds.
class SortedQueue final : public WorkQueue {
 public:
  SortedQueue(const Visitor& visitor, const FdCache& dirs, size_t most_threads);

  size_t count_ready(size_t running, size_t most) const override;
  Step next(size_t running) const override;
  Front front() const override;
  void give_slot(Node& dir) override;
  void ask_if_due() override;
  bool needs_answers(size_t running) const override;

 private:
  // The steps that could start now.
  struct Ready {
    Step first;
    size_t count = 0;

    void add(const Step& step) {
      if (count++ == 0) first = step;
    }
  };

  void enqueue(const Step& step) override;
  void dequeue(const Step& step) override;
  void forget(Node& dir) override;
  void route(Node& dir, Batch& records, const std::vector<Node*>& children, size_t weight) override;

  const Marker& front_marker() const;
  Ready find_ready(size_t running, size_t most) const;
  void find_steps_ahead(size_t spare, size_t most, Ready& ready) const;
  bool has_fds_to_open(size_t half_read_before) const;
  void ask_by_name(const std::vector<Node*>& dirs);

  const size_t most_threads_;
  ReorderBuffer buffer_;
};

}  // namespace posix_dirent
