#include "posix/traversal/scheduler/reorder_buffer.h"

#include "posix/traversal/common/visitor.h"

namespace posix_dirent {

ReorderBuffer::ReorderBuffer(Node& root, Outbox& outbox) : outbox_(outbox) {
  root.place = places_.insert(places_.end(), {&root});
}

void ReorderBuffer::add(Node& node, const Findings& findings, size_t weight) {
  std::shared_ptr<const Batch> copy;
  size_t begin = 0;
  const auto put_before = [&](Places::iterator place, size_t end) {
    if (place == places_.begin()) {
      outbox_.add(findings.records, begin, end);
    } else if (begin < end) {
      if (!copy) copy = std::make_shared<const Batch>(findings.records.copy());
      place->waiting.push_back({copy, begin, end});
    }
    begin = end;
  };
  for (const std::unique_ptr<Node>& child : findings.subdirectories) {
    child->place = places_.insert(node.place, {child.get(), std::move(node.place->waiting)});
    node.place->waiting.clear();
    put_before(child->place, child->turn);
  }
  put_before(node.place, findings.records.size());
  node.place->weight += weight;
  weight_ += weight;
  release();
}

void ReorderBuffer::remove(Node& node) {
  if (const auto next = std::next(node.place); next != places_.end()) {
    next->waiting.splice(next->waiting.begin(), node.place->waiting);
    next->weight += node.place->weight;
  }
  places_.erase(node.place);
  if (!places_.empty()) release();
}

void ReorderBuffer::release() {
  Place& first = places_.front();
  for (const Run& run : first.waiting) outbox_.add(*run.records, run.begin, run.end);
  first.waiting.clear();
  weight_ -= std::exchange(first.weight, 0);
}

}  // namespace posix_dirent
