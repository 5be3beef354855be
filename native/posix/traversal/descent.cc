#include "posix/traversal/descent.h"

#include <algorithm>

namespace posix_dirent {
namespace {

// Opening a directory takes about as long as reading this many entries.
constexpr size_t kEffortOfOpening = 16;

constexpr uint32_t kShallow = 32;

bool is_out_of_fds(int code) { return code == EMFILE || code == ENFILE; }

template <class T>
T pop(std::vector<T>& stack) {
  const T top = stack.back();
  stack.pop_back();
  return top;
}

}  // namespace

Descent::Descent(Visitor& visitor, const TraversalOptions& options,
                 std::function<void()> on_spare_work)
    : visitor_(visitor),
      ordered_(options.ordered),
      asks_(options.asks),
      read_limit_(options.ordered ? SIZE_MAX : kBatchSize / 2),
      on_spare_work_(std::move(on_spare_work)),
      root_(1),
      dirs_(visitor, options.max_open),
      tasks_{{Action::kOpen, &root_.front()}} {}

Descent::~Descent() {
  // Left to themselves, the nodes would destroy their children recursively.
  for (; !root_.empty(); root_.pop_front()) root_.splice(root_.end(), root_.front().children);
}

size_t Descent::runnable() const {
  if (ordered_ && !asked_.empty()) return 0;
  const size_t concurrency = ordered_ ? 1 : dirs_.concurrency();
  if (running_ >= concurrency) return 0;
  return std::min(concurrency - running_, half_read_.size() + tasks_.size());
}

bool Descent::needs_answers() const {
  // Each directory with a child in question stays open, so too many would evict one another.
  return !asked_.empty() && (ordered_ || tasks_.empty() || asked_.size() >= dirs_.concurrency());
}

void Descent::step(Lock& lock, Scratch& scratch) {
  ++running_;
  scratch.entries.clear();
  if (!half_read_.empty()) {
    resume(*pop(half_read_), lock, scratch);
  } else if (const Task task = pop(tasks_); task.action == Action::kOpen) {
    open(*task.node, lock, scratch);
  } else {
    leave(*task.node, lock, scratch);
  }
  --running_;
}

void Descent::open(Node& node, Lock& lock, Scratch& scratch) {
  const bool could_shrink = dirs_.can_shrink();
  const Result<int> parent = pin_parent(node);
  dirs_.reserve();
  node.slot = free_slots_.empty() ? slots_++ : pop(free_slots_);

  const auto is_put_off = [&](int code) { return could_shrink && is_out_of_fds(code); };
  platform::DirReader dir;
  Result<Rest> rest = Rest::kNone;
  bool entered = false;
  Result<UniqueFd> fd = parent.error();
  {
    const Unlocked unlocked(lock);
    if (parent) fd = visitor_.open(node, *parent);
    if (!is_put_off(fd.code())) {
      const Result<int> opened = fd ? Result<int>(fd->get()) : fd.error().during(Call::kOpendir);
      entered = visitor_.enter(node, opened, scratch.findings) && opened;
    }
    dir = platform::DirReader(std::move(*fd));
    if (entered) rest = dir.read(scratch.entries, read_limit_);
  }

  if (parent && node.parent != nullptr) dirs_.unpin(*node.parent);
  if (dir) {
    dirs_.adopt(node, std::move(dir));
  } else {
    dirs_.give_back();
  }
  if (is_put_off(fd.code())) {
    free_slots_.push_back(node.slot);
    return put_off({Action::kOpen, &node});
  }
  effort_ += kEffortOfOpening;
  if (entered) {
    node.reads = 1;
    return visit(node, rest, lock, scratch);
  }
  if (node.dir) dirs_.unpin(node);
  publish(node, scratch.findings);
  leave_if_done(node);
}

void Descent::resume(Node& node, Lock& lock, Scratch& scratch) {
  const Result<Rest> rest = [&] {
    const Unlocked unlocked(lock);
    return node.dir.read(scratch.entries, read_limit_);
  }();
  visit(node, rest, lock, scratch);
}

// The directory stays pinned for as long as it has reads.
void Descent::visit(Node& node, Result<Rest> rest, Lock& lock, Scratch& scratch) {
  effort_ += scratch.entries.size();
  if (rest && *rest == Rest::kMore) {
    // Another thread can read on while this one works. The directory's record must go out first.
    publish(node, scratch.findings);
    half_read_.push_back(&node);
    ++node.reads;
    on_spare_work_();
  }
  {
    const int fd = node.dir.fd();
    const Unlocked unlocked(lock);
    visitor_.visit(node, fd, scratch.entries, rest.error(), scratch.findings);
  }
  publish(node, scratch.findings);
  if (--node.reads == 0) dirs_.unpin(node);
  leave_if_done(node);
}

void Descent::leave(Node& node, Lock& lock, Scratch& scratch) {
  const bool could_shrink = dirs_.can_shrink();
  // While this directory is open, an evicted parent can come back through "..". Near the root
  // that can wait until it is needed, if ever: the way down is short too.
  const bool wants_parent = visitor_.needs_parent_to_leave() || node.depth > kShallow;
  const Result<int> parent = wants_parent ? pin_parent(node) : Error{EBADF};
  if (could_shrink && is_out_of_fds(parent.code())) return put_off({Action::kLeave, &node});

  platform::DirReader dir = dirs_.remove(node);
  const bool was_open = static_cast<bool>(dir);
  const bool again = [&] {
    const Unlocked unlocked(lock);
    dir = {};
    return visitor_.leave(node, parent, scratch.findings);
  }();
  if (was_open) dirs_.give_back();
  if (parent && node.parent != nullptr) dirs_.unpin(*node.parent);
  publish(node, scratch.findings);
  free_slots_.push_back(node.slot);

  if (!again) return retire(node);
  node.id.reset();
  tasks_.push_back({Action::kOpen, &node});
}

Result<int> Descent::pin_parent(Node& node) {
  if (node.parent == nullptr) return -1;
  std::list<Node>& siblings = node.parent->children;
  siblings.splice(siblings.begin(), siblings, node.place);
  return dirs_.pin(*node.parent);
}

// The process has run out of fds: try again later, on a smaller budget.
void Descent::put_off(Task task) {
  dirs_.shrink();
  tasks_.push_back(task);
}

void Descent::publish(Node& node, Findings& findings) {
  std::list<Node>& found = findings.subdirectories;
  const auto first = found.begin();
  const bool any = !found.empty();
  // The nodes get their lasting owner before anything points to them.
  node.children.splice(node.children.end(), found);

  const size_t queued = tasks_.size();
  for (auto child = first; any && child != node.children.end(); ++child) {
    if (asks_) {
      add_directory(findings.records, *child, Role::kQuestion);
      asked_.push_back(&*child);
    } else {
      tasks_.push_back({Action::kOpen, &*child});
    }
  }
  std::reverse(tasks_.begin() + static_cast<ptrdiff_t>(queued), tasks_.end());
  outbox_.add(findings.records);
  findings.records.clear();
}

void Descent::answer(std::string_view verdicts) {
  for (size_t i = 0; i < verdicts.size() && !asked_.empty(); ++i) {
    Node& node = *asked_.front();
    asked_.pop_front();
    if (verdicts[i] != 0) {
      retire(node);
    } else {
      approved_.push_back(&node);
    }
  }
  // To keep their order, one directory's children go on the stack together.
  if (ordered_ && !asked_.empty()) return;
  while (!approved_.empty()) tasks_.push_back({Action::kOpen, pop(approved_)});
}

void Descent::leave_if_done(Node& node) {
  if (node.reads == 0 && node.children.empty()) tasks_.push_back({Action::kLeave, &node});
}

void Descent::retire(Node& node) {
  Node* parent = node.parent;
  if (parent == nullptr) return root_.clear();
  parent->children.erase(node.place);
  leave_if_done(*parent);
}

}  // namespace posix_dirent
