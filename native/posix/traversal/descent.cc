#include "posix/traversal/descent.h"

#include <algorithm>

namespace posix_dirent {
namespace {

// Opening a directory takes about as long as reading this many entries.
constexpr size_t kEffortOfOpening = 16;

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
      to_open_{&root_.front()} {}

Descent::~Descent() {
  // Left to themselves, the nodes would destroy their children recursively.
  for (; !root_.empty(); root_.pop_front()) root_.splice(root_.end(), root_.front().children);
}

size_t Descent::runnable() const {
  if (ordered_ && !asked_.empty()) return 0;
  const size_t concurrency = ordered_ ? 1 : dirs_.concurrency();
  if (running_ >= concurrency) return 0;
  const size_t openable = may_open_next() ? to_open_.size() : 0;
  return std::min(concurrency - running_, to_resume_.size() + to_leave_.size() + openable);
}

// A directory whose parent is far from anything open waits until all newer work is done. That work
// usually brings the parent back on its way up; going to and fro between the two would cost the
// whole depth each time.
bool Descent::may_open_next() const {
  if (to_open_.empty()) return false;
  const Node* parent = to_open_.back()->parent;
  return (running_ == 0 && asked_.empty()) || parent == nullptr || OpenDirs::is_near(*parent);
}

bool Descent::needs_answers() const {
  // Each directory with a child in question stays open, so too many would evict one another.
  return !asked_.empty() && (ordered_ || !may_open_next() || asked_.size() >= dirs_.concurrency());
}

void Descent::step(Lock& lock, Scratch& scratch) {
  ++running_;
  scratch.entries.clear();
  if (!to_resume_.empty()) {
    resume(*pop(to_resume_), lock, scratch);
  } else if (!to_leave_.empty()) {
    leave(*pop(to_leave_), lock, scratch);
  } else {
    open(*pop(to_open_), lock, scratch);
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
    return put_off(to_open_, node);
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
    to_resume_.push_back(&node);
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
  const bool needs_parent = visitor_.needs_parent_to_leave();
  // Near an open directory, an evicted parent can wait until it is needed, if it ever is.
  if (node.parent != nullptr && (needs_parent || !OpenDirs::is_near(*node.parent))) {
    dirs_.restore_parent_of(node);
  }
  const Result<int> parent = needs_parent ? pin_parent(node) : Error{EBADF};
  if (could_shrink && is_out_of_fds(parent.code())) return put_off(to_leave_, node);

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
  to_open_.push_back(&node);
}

Result<int> Descent::pin_parent(Node& node) {
  return node.parent == nullptr ? -1 : dirs_.pin(*node.parent);
}

// The process has run out of fds: try again later, on a smaller budget.
void Descent::put_off(std::vector<Node*>& steps, Node& node) {
  dirs_.shrink();
  steps.push_back(&node);
}

void Descent::publish(Node& node, Findings& findings) {
  std::list<Node>& found = findings.subdirectories;
  const auto first = found.begin();
  const bool any = !found.empty();
  // The nodes get their lasting owner before anything points to them.
  node.children.splice(node.children.end(), found);

  const size_t queued = to_open_.size();
  for (auto child = first; any && child != node.children.end(); ++child) {
    if (asks_) {
      add_directory(findings.records, *child, Role::kQuestion);
      asked_.push_back(&*child);
    } else {
      to_open_.push_back(&*child);
    }
  }
  std::reverse(to_open_.begin() + static_cast<ptrdiff_t>(queued), to_open_.end());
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
  while (!approved_.empty()) to_open_.push_back(pop(approved_));
}

void Descent::leave_if_done(Node& node) {
  if (node.reads == 0 && node.children.empty()) to_leave_.push_back(&node);
}

void Descent::retire(Node& node) {
  Node* parent = node.parent;
  if (parent == nullptr) return root_.clear();
  parent->children.erase(node.place);
  leave_if_done(*parent);
}

}  // namespace posix_dirent
