#include "posix/traversal/scheduler/reorder_buffer.h"

namespace posix_dirent {

ReorderBuffer::ReorderBuffer(Node& root, Outbox& outbox) : outbox_(outbox) {
  root.marker = markers_.insert(markers_.end(), {&root});
}

void ReorderBuffer::add(Node& dir, const Batch& records, const std::vector<Node*>& children,
                        size_t weight) {
  // The step reuses its batch, so the records that have to wait share one copy of it.
  std::shared_ptr<const Batch> copy;
  size_t begin = 0;
  const auto put_before = [&](std::list<Marker>::iterator marker, size_t end) {
    if (marker == markers_.begin()) {
      outbox_.add(records, begin, end);
    } else if (begin < end) {
      if (!copy) copy = std::make_shared<const Batch>(records.copy());
      marker->waiting.push_back({copy, begin, end});
    }
    begin = end;
  };
  for (Node* child : children) {
    // What was waiting in front of the directory's marker is now in front of the child's.
    child->marker = markers_.insert(dir.marker, {child});
    child->marker->waiting.swap(dir.marker->waiting);
    put_before(child->marker, child->records_before);
  }
  put_before(dir.marker, records.size());
  dir.marker->weight += weight;
  weight_ += weight;
  release_first();
}

void ReorderBuffer::remove(Node& dir) {
  if (const auto next = std::next(dir.marker); next != markers_.end()) {
    next->waiting.splice(next->waiting.begin(), dir.marker->waiting);
    next->weight += dir.marker->weight;
  }
  markers_.erase(dir.marker);
  if (!markers_.empty()) release_first();
}

void ReorderBuffer::release_first() {
  Marker& first = markers_.front();
  outbox_.add(first.waiting);
  weight_ -= std::exchange(first.weight, 0);
}

}  // namespace posix_dirent
