#include "posix/traversal/scheduler/unsorted_queue.h"

#include <algorithm>

namespace posix_dirent {
namespace {

// A directory is not read further while this many of its subdirectories are unfinished. That is
// plenty to keep every thread busy, and their nodes take about a megabyte.
constexpr size_t kMostChildren = 4 * kBatchSize;

}  // namespace

UnsortedQueue::UnsortedQueue(const Visitor& visitor, const FdCache& dirs)
    : WorkQueue(visitor, dirs) {
  add({StepKind::kOpen, &root()});
}

size_t UnsortedQueue::count_ready(size_t running, size_t most) const {
  // A half-read directory has its fd already. Every other step needs room for its own.
  const auto is_ready = [this](const Node* dir) { return may_resume(*dir); };
  size_t count = std::count_if(half_read().begin(), half_read().end(), is_ready);
  if (const size_t spare = spare_steps(running); spare > 0) {
    const size_t openings = may_open(running) ? to_open_.size() : 0;
    count += std::min(spare, to_visit_.size() + to_leave_.size() + openings);
  }
  return std::min(count, most);
}

Step UnsortedQueue::next(size_t /* running */) const {
  for (auto dir = half_read().rbegin(); dir != half_read().rend(); ++dir) {
    if (may_resume(**dir)) return {StepKind::kResume, *dir};
  }
  if (!to_visit_.empty()) return {StepKind::kVisit, to_visit_.back()};
  // A directory is left while it is still open, because its ".." can bring an evicted parent back.
  if (!to_leave_.empty()) return {StepKind::kLeave, to_leave_.back()};
  return {StepKind::kOpen, to_open_.back()};
}

// Resuming a half-read directory queues more children, which uses memory. Leaving it paused keeps
// its fd open. So resume it if it has few children waiting, or if no other step can get an fd.
bool UnsortedQueue::may_resume(const Node& dir) const {
  return dir.children < kMostChildren || steps_with_fds() == 0;
}

// If the next directory's parent is far from every open directory, the opening waits until all
// newer work is done. That work usually brings the parent back on its way up. Going back and forth
// between the two places would cost the whole depth of the tree each time.
bool UnsortedQueue::may_open(size_t running) const {
  if (to_open_.empty()) return false;
  const Node& dir = *to_open_.back();
  const bool is_only_work = running == 0 && unanswered() == 0;
  return is_only_work || dir.is_root() || FdCache::is_near(*dir.parent);
}

// A directory with a subdirectory in question is needed again soon. If there were too many of them,
// they would evict one another.
bool UnsortedQueue::needs_answers(size_t running) const {
  return unanswered() > 0 && (!may_open(running) || unanswered() >= dirs().concurrency());
}

std::vector<Node*>* UnsortedQueue::stack_for(StepKind kind) {
  switch (kind) {
    case StepKind::kOpen:
      return &to_open_;
    case StepKind::kVisit:
      return &to_visit_;
    case StepKind::kLeave:
      return &to_leave_;
    case StepKind::kResume:
      break;
  }
  return nullptr;
}

void UnsortedQueue::enqueue(const Step& step) {
  if (std::vector<Node*>* stack = stack_for(step.kind)) stack->push_back(step.dir);
}

void UnsortedQueue::dequeue(const Step& step) {
  if (std::vector<Node*>* stack = stack_for(step.kind)) stack->pop_back();
}

void UnsortedQueue::give_slot(Node& dir) {
  if (dir.slot != Node::kNoSlot) return;
  if (free_slots_.empty()) free_slots_.push_back(next_slot_++);
  dir.slot = free_slots_.back();
  free_slots_.pop_back();
}

// All of the directory's records are in the outbox by now, ahead of any that reuse its slot.
void UnsortedQueue::forget(Node& dir) {
  if (dir.slot != Node::kNoSlot) free_slots_.push_back(dir.slot);
}

void UnsortedQueue::route(Node& dir, Batch& records, const std::vector<Node*>& children,
                          size_t /* weight */) {
  if (questions() == Questions::kNone) {
    add_openings(children);
  } else {
    for (Node* child : children) ask(*child, records);
  }
  if (records.empty()) return;
  if (!dir.is_announced) announce(dir);
  outbox().add(records);
}

// A record refers to its directory by slot, so the consumer must first hear of that directory and
// of those above it. diskUsage and removeAt report no entries, and so they announce a directory
// only when they have a question or an error in it.
void UnsortedQueue::announce(Node& dir) {
  std::vector<Node*> unannounced;
  for (Node* above = &dir; !above->is_announced; above = above->parent) {
    unannounced.push_back(above);
  }
  Batch records;
  for (auto node = unannounced.rbegin(); node != unannounced.rend(); ++node) {
    add_directory(records, **node, Role::kEnterHidden);
    (*node)->is_announced = true;
  }
  outbox().add(records);
}

}  // namespace posix_dirent
