#include "posix/traversal/scheduler/work_queue.h"

#include <algorithm>

namespace posix_dirent {
namespace {

using State = Node::State;

constexpr size_t kMostReadAhead = kMostBatches * kBatchSize;

// A directory is not read on while this many of its subdirectories are unfinished.
constexpr size_t kMostChildren = 4 * kBatchSize;

// How far down the ReorderBuffer a step is looked for. Ancestors in the way would make that
// quadratic.
constexpr size_t kFarthestPlace = 4 * kMostThreads;

}  // namespace

WorkQueue::WorkQueue(const Visitor& visitor, const FdCache& dirs)
    : dirs_(dirs), asks_(visitor.needs().asks) {
  keep(visitor.make_root());
  if (visitor.needs().order.key != SortKey::kNone) sequence_.emplace(root(), outbox_);
  open_later(root());
}

size_t WorkQueue::runnable(size_t running, size_t most) const {
  size_t count = std::count_if(to_resume_.begin(), to_resume_.end(),
                               [this](const Node* node) { return may_resume(*node); });
  const size_t room = std::min(most, std::max(steps_with_fds(), running) - running);
  if (room > 0) count += std::min(room, to_leave_.size() + openable(running, room).count);
  return std::min(count, most);
}

// How many steps can have fds beside the half-read directories. The root has its own.
size_t WorkQueue::steps_with_fds() const {
  return dirs_.concurrency(std::count_if(to_resume_.begin(), to_resume_.end(),
                                         [](const Node* node) { return !node->is_root(); }));
}

// Reading on costs memory, and not reading on an fd.
bool WorkQueue::may_resume(const Node& node) const {
  if (steps_with_fds() == 0) return true;
  if (!sequence_) return node.children < kMostChildren;
  const Node& first = *sequence_->places().front().node;
  if (&first == &node || (first.state == State::kToAsk && first.parent == &node)) return true;
  // The other half is for the directories that come before it.
  return node.children < kMostChildren && sequence_->read_ahead() < kMostReadAhead / 2;
}

// A directory whose parent is far from anything open waits until all work before it is done. That
// usually brings the parent back on its way up; going to and fro between the two would cost the
// whole depth each time.
WorkQueue::Openable WorkQueue::openable(size_t running, size_t most) const {
  const auto is_near = [](const Node& node) {
    return node.is_root() || FdCache::is_near(*node.parent);
  };
  if (!sequence_) {
    const bool may_open =
        !to_open_.empty() && ((running == 0 && asked_.empty()) || is_near(*to_open_.back()));
    return may_open ? Openable{to_open_.back(), to_open_.size()} : Openable{};
  }
  const bool reads_ahead =
      sequence_->read_ahead() < kMostReadAhead && 2 * to_resume_.size() + 1 < dirs_.concurrency();
  Openable found;
  size_t passed = 0;
  for (const ReorderBuffer::Place& place : sequence_->places()) {
    if (place.node->state == State::kToOpen) {
      if (passed > 0 && !is_near(*place.node)) break;
      if (found.count++ == 0) found.first = place.node;
    }
    if (!reads_ahead || found.count == most || ++passed == kFarthestPlace) break;
  }
  return found;
}

Node* WorkQueue::take_to_resume(bool even_if_ahead) {
  const auto found = std::find_if(to_resume_.rbegin(), to_resume_.rend(), [&](const Node* node) {
    return even_if_ahead || may_resume(*node);
  });
  if (found == to_resume_.rend()) return nullptr;
  Node* node = *found;
  to_resume_.erase(std::next(found).base());
  return node;
}

Node& WorkQueue::take_to_leave() {
  Node& node = *to_leave_.back();
  to_leave_.pop_back();
  return node;
}

Node* WorkQueue::take_to_open(size_t running) {
  Node* node = openable(running, 1).first;
  if (node == nullptr) return nullptr;
  if (!sequence_) to_open_.pop_back();
  node->state = State::kBegun;
  return node;
}

void WorkQueue::open_later(Node& node) {
  node.state = State::kToOpen;
  if (!sequence_) to_open_.push_back(&node);
}

void WorkQueue::leave_if_done(Node& node) {
  if (node.reads == 0 && node.children == 0) to_leave_.push_back(&node);
}

Node& WorkQueue::keep(std::unique_ptr<Node> node) {
  node->index = nodes_.size();
  return *nodes_.emplace_back(std::move(node));
}

// Records name their directory by its slot, so the consumer must first hear of it and of those
// above it. A visitor that reports no entries leaves that until there is something to say.
void WorkQueue::announce(Node& node) {
  std::vector<Node*> way;
  for (Node* above = &node; !above->announced; above = above->parent) way.push_back(above);
  Batch records;
  for (; !way.empty(); way.pop_back()) {
    add_directory(records, *way.back(), Role::kEnterHidden);
    way.back()->announced = true;
  }
  outbox_.add(records);
}

void WorkQueue::publish(Node& node, Findings& findings, size_t weight) {
  if (sequence_) sequence_->add(node, findings, weight);
  const size_t queued = to_open_.size();
  for (std::unique_ptr<Node>& found : findings.subdirectories) {
    Node& child = keep(std::move(found));
    ++node.children;
    asks_ ? void(child.state = State::kToAsk) : open_later(child);
    if (asks_ && !sequence_) ask(child, findings.records);
  }
  std::reverse(to_open_.begin() + static_cast<ptrdiff_t>(queued), to_open_.end());
  if (!sequence_ && !findings.records.empty()) {
    if (!node.announced) announce(node);
    outbox_.add(findings.records);
  }
  findings.subdirectories.clear();
  findings.records.clear();
}

void WorkQueue::retire(Node& node) {
  Node* parent = node.parent;
  if (sequence_) sequence_->remove(node);
  nodes_.back()->index = node.index;
  std::swap(nodes_[node.index], nodes_.back());
  nodes_.pop_back();
  if (parent == nullptr) return;
  --parent->children;
  leave_if_done(*parent);
}

void WorkQueue::ask(Node& node, Batch& records) {
  add_directory(records, node, Role::kQuestion);
  asked_.push_back(&node);
  node.state = State::kAsked;
}

// All the subdirectories of one directory are asked about before any of theirs.
void WorkQueue::ask_if_due() {
  if (!sequence_ || empty()) return;
  auto place = sequence_->places().begin();
  const Node* parent = place->node->parent;
  if (place->node->state != State::kToAsk || parent->reads > 0) return;
  Batch records;
  for (; place->node != parent; ++place) ask(*place->node, records);
  outbox_.add(records);
}

bool WorkQueue::needs_answers(size_t running) const {
  // Each directory with a child in question stays open, so too many would evict one another.
  return !asked_.empty() &&
         (sequence_ || openable(running, 1).count == 0 || asked_.size() >= dirs_.concurrency());
}

void WorkQueue::answer(std::string_view verdicts) {
  const size_t queued = to_open_.size();
  for (size_t i = 0; i < verdicts.size() && !asked_.empty(); ++i) {
    Node& node = *asked_.front();
    asked_.pop_front();
    verdicts[i] != 0 ? retire(node) : open_later(node);
  }
  std::reverse(to_open_.begin() + static_cast<ptrdiff_t>(queued), to_open_.end());
  ask_if_due();
}

}  // namespace posix_dirent
