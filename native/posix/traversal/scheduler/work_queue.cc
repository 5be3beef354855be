#include "posix/traversal/scheduler/work_queue.h"

#include <algorithm>

namespace posix_dirent {

WorkQueue::WorkQueue(const Visitor& visitor, const FdCache& dirs)
    : dirs_(dirs), questions_(visitor.needs().questions) {
  // The consumer knows from the start that the root has slot 0.
  Node& root = keep(visitor.make_root());
  root.slot = 0;
  root.is_announced = true;
}

void WorkQueue::add(const Step& step) {
  if (step.kind == StepKind::kResume) half_read_.push_back(step.dir);
  enqueue(step);
  ++step.dir->steps;
}

void WorkQueue::begin(const Step& step) {
  if (step.kind == StepKind::kResume) {
    half_read_.erase(std::find(half_read_.begin(), half_read_.end(), step.dir));
  }
  dequeue(step);
}

void WorkQueue::end(Node& dir) {
  --dir.steps;
  leave_if_finished(dir);
}

void WorkQueue::leave_if_finished(Node& dir) {
  if (dir.steps == 0 && dir.children == 0) add({StepKind::kLeave, &dir});
}

void WorkQueue::publish(Node& dir, Findings& findings, size_t weight) {
  std::vector<Node*>& children = batch_of_nodes_;
  children.clear();
  for (std::unique_ptr<Node>& child : findings.subdirectories) {
    children.push_back(&keep(std::move(child)));
  }
  findings.subdirectories.clear();
  dir.children += children.size();
  route(dir, findings.records, children, weight);
  findings.records.clear();
}

Node& WorkQueue::keep(std::unique_ptr<Node> node) {
  node->index = nodes_.size();
  return *nodes_.emplace_back(std::move(node));
}

void WorkQueue::retire(Node& dir) {
  Node* parent = dir.parent;
  forget(dir);
  // The last node takes this one's position, so that none of the others has to move.
  nodes_.back()->index = dir.index;
  std::swap(nodes_[dir.index], nodes_.back());
  nodes_.pop_back();
  if (parent == nullptr) return;
  --parent->children;
  leave_if_finished(*parent);
}

Entry& WorkQueue::ask(Node& dir, Batch& records) {
  add_directory(records, dir, Role::kQuestion);
  asked_.push_back(&dir);
  return records.entries.back();
}

void WorkQueue::answer(std::string_view verdicts) {
  std::vector<Node*>& to_enter = batch_of_nodes_;
  to_enter.clear();
  for (size_t i = 0; i < verdicts.size() && !asked_.empty(); ++i) {
    Node& dir = *asked_.front();
    asked_.pop_front();
    if (verdicts[i] == 0) {
      to_enter.push_back(&dir);
    } else {
      retire(dir);
    }
  }
  add_openings(to_enter);
  ask_if_due();
}

void WorkQueue::add_openings(const std::vector<Node*>& dirs) {
  for (auto dir = dirs.rbegin(); dir != dirs.rend(); ++dir) add({StepKind::kOpen, *dir});
}

// The root is left out of the count, because the FdCache has set its fd aside already.
size_t WorkQueue::steps_with_fds() const {
  const auto takes_fd = [](const Node* dir) { return !dir->is_root(); };
  return dirs_.concurrency(std::count_if(half_read_.begin(), half_read_.end(), takes_fd));
}

}  // namespace posix_dirent
