#include "posix/traversal/descent.h"

#include <algorithm>

#include "posix/paths/held_base.h"
#include "posix/traversal/vanishing.h"

namespace posix_dirent {
namespace {

// Opening a directory takes about as long as reading this many entries.
constexpr size_t kEffortOfOpening = 16;

// How often a step waits for fds before it fails. That takes a second or two.
constexpr size_t kMostWaits = 200;

template <class T>
T pop(std::vector<T>& stack) {
  const T top = stack.back();
  stack.pop_back();
  return top;
}

}  // namespace

Descent::Descent(Visitor& visitor, size_t max_open, Mutex& mutex)
    : visitor_(visitor),
      needs_(visitor.needs()),
      root_(visitor.root()),
      loop_guard_(visitor.context, !visitor.root().base.confined),
      dirs_(visitor, max_open) {
  to_open_.push_back(&keep(visitor.make_root()));
  visitor.context.make_room = [this, &mutex] {
    Lock lock(mutex);
    const bool may_help = dirs_.can_shrink() || running_ > 1;
    dirs_.shrink(lock);
    return may_help;
  };
}

size_t Descent::runnable() const {
  if (is_closing_ || (needs_.ordered && !asked_.empty())) return 0;
  const size_t concurrency = needs_.ordered || closed_root_ ? 1 : dirs_.concurrency();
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
  return (running_ == 0 && asked_.empty()) || parent == nullptr || FdCache::is_near(*parent);
}

bool Descent::needs_answers() const {
  // Each directory with a child in question stays open, so too many would evict one another.
  return !asked_.empty() &&
         (needs_.ordered || !may_open_next() || asked_.size() >= dirs_.concurrency());
}

Descent::Retry Descent::step(Lock& lock, Scratch& scratch, bool may_wait) {
  const bool can_shrink = dirs_.can_shrink();
  const bool may_retry = root_ && (can_shrink || (may_wait && waits_ < kMostWaits));
  ++running_;
  bool is_put_off = false;
  if (!to_resume_.empty()) {
    resume(*pop(to_resume_), lock, scratch);
  } else if (closed_root_ && (to_leave_.empty() || needs_.parent_to_leave)) {
    is_put_off = reopen_root(lock, may_retry);
  } else if (!to_leave_.empty()) {
    is_put_off = leave(*pop(to_leave_), lock, scratch, may_retry);
  } else {
    Node& node = *pop(to_open_);
    is_put_off = open(node, lock, scratch, may_retry);
    // Most directories have no others in them, and are not worth a second step.
    const bool is_done = !to_leave_.empty() && to_leave_.back() == &node;
    if (is_done && !visitor_.context.stopping) {
      is_put_off = leave(*pop(to_leave_), lock, scratch, may_retry);
    }
  }
  if (is_put_off) dirs_.shrink(lock);
  --running_;
  if (!is_put_off) return Retry::kNo;
  if (can_shrink) return Retry::kAtOnce;
  ++waits_;
  return Retry::kLater;
}

bool Descent::open(Node& node, Lock& lock, Scratch& scratch, bool may_retry) {
  scratch.entries.clear();
  const Result<int> parent = pin_parent(node, lock);
  FdCache::Evicted evicted = dirs_.reserve();
  node.slot = free_slots_.empty() ? slots_++ : pop(free_slots_);
  node.announced = node.is_root();

  platform::DirReader dir;
  Result<Rest> rest = Rest::kNone;
  bool entered = false;
  bool is_put_off = false;
  // Each taking of the lock moves its memory between cores, so a directory that is read at one go
  // is visited at once. That keeps its parent pinned, which a visitor short of fds cannot afford.
  bool visits_now = needs_.fds_per_step == 0 && dirs_.can_shrink();
  {
    const Unlocked unlocked(lock);
    evicted.clear();
    Result<UniqueFd> fd = !parent          ? parent.error()
                          : node.is_root() ? open_root()
                                           : open_directory(node, *parent);
    is_put_off = may_retry && is_out_of_fds(fd.code());
    if (!is_put_off) {
      const Result<int> opened = fd ? Result<int>(fd->get()) : fd.error().during(Call::kOpendir);
      entered = visitor_.enter(node, opened, scratch.findings) && opened;
    }
    dir = platform::DirReader(std::move(*fd));
    if (entered) rest = read(dir, scratch.entries);
    visits_now = visits_now && entered && rest && *rest == Rest::kNone;
    if (visits_now) visitor_.visit(node, dir.fd(), scratch.entries, {}, scratch.findings);
  }

  if (parent && !node.is_root()) dirs_.unpin(*node.parent);
  if (dir) {
    FdCache::adopt(node, std::move(dir));
    waits_ = 0;
  } else {
    dirs_.give_back();
  }
  if (is_put_off) {
    free_slots_.push_back(node.slot);
    to_open_.push_back(&node);
    return true;
  }
  effort_ += kEffortOfOpening;
  if (entered && !visits_now) {
    node.reads = 1;
    visit(node, rest, lock, scratch);
    return false;
  }
  effort_ += scratch.entries.size();
  if (node.dir) dirs_.unpin(node);
  publish(node, scratch.findings);
  leave_if_done(node);
  return false;
}

// The consumer may close an fd that it lent once it has stopped, and Node does when a worker ends.
void Descent::run_unattended() {
  root_ = hold_borrowed_fd(visitor_.root());
  unattended_ = true;
}

// Without the lock, while no other step runs.
Result<UniqueFd> Descent::open_root() {
  if (!root_) return root_.error();
  const Result<Target> held = hold_working_directory(*root_);
  if (!held) return held.error();
  if (unattended_) root_ = held;  // the root may be closed, and have to be found again
  return visitor_.open_root(*held);
}

void Descent::close_down_to(size_t count, Lock& lock, Scratch& scratch) {
  if (finished()) return;
  is_closing_ = true;
  while (count == 0 && !to_resume_.empty()) resume(*pop(to_resume_), lock, scratch);
  dirs_.close_down_to(count, lock);
  if (count == 0) close_root(lock);
  is_closing_ = false;
}

void Descent::close_root(Lock& lock) {
  platform::DirReader root = dirs_.remove(*nodes_.front());
  const bool was_open = static_cast<bool>(root);
  const Result<FileId> id = [&]() -> Result<FileId> {
    const Unlocked unlocked(lock);
    visitor_.close_root();
    return was_open ? identify(std::exchange(root, {}).fd()) : FileId{};
  }();
  if (!was_open) return;
  dirs_.give_back();
  if (id) closed_root_ = *id;
  lost_root_ = id.error().during(Call::kStat);
}

// Its path may lead elsewhere by now, and nothing but its number says whether it does.
bool Descent::reopen_root(Lock& lock, bool may_retry) {
  Result<UniqueFd> fd = [&, expected = *closed_root_]() -> Result<UniqueFd> {
    const Unlocked unlocked(lock);
    Result<UniqueFd> found = open_root();
    const Result<FileId> id = found ? identify(found->get()) : found.error();
    if (!id) return id.error();
    return *id == expected ? std::move(found) : Error{ESTALE};
  }();
  if (may_retry && is_out_of_fds(fd.code())) return true;
  closed_root_.reset();
  lost_root_ = fd.error().during(Call::kOpendir);
  if (!fd) return false;
  dirs_.reserve();  // nothing else is open, so nothing is evicted
  FdCache::adopt(*nodes_.front(), platform::DirReader(std::move(*fd)));
  dirs_.unpin(*nodes_.front());
  return false;
}

// Without the lock.
Result<UniqueFd> Descent::open_directory(Node& node, int parent) {
  const Status finite = node.loops ? Error{ELOOP} : loop_guard_.check(node, parent);
  if (!finite) return finite.error();
  Result<UniqueFd> fd = visitor_.open(node, parent);
  if (!fd || !FdCache::needs_id(node)) return fd;
  const Result<FileId> id = identify(fd->get());
  if (!id) return id.error();
  node.id = *id;
  return fd;
}

// Without the lock. An ordered traversal reads each directory whole.
Result<Rest> Descent::read(platform::DirReader& dir, Batch& entries) const {
  for (;;) {
    if (visitor_.context.stopping) return Error{ECANCELED};
    const Result<Rest> rest = dir.read(entries, entries.size() + kBatchSize / 2);
    if (!needs_.ordered || !rest || *rest == Rest::kNone) return rest;
  }
}

void Descent::resume(Node& node, Lock& lock, Scratch& scratch) {
  scratch.entries.clear();
  const Result<Rest> rest = [&] {
    const Unlocked unlocked(lock);
    return read(node.dir, scratch.entries);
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

bool Descent::leave(Node& node, Lock& lock, Scratch& scratch, bool may_retry) {
  const bool needs_parent = needs_.parent_to_leave;
  // Near an open directory, an evicted parent can wait until it is needed, if it ever is.
  if (!node.is_root() && (needs_parent || !FdCache::is_near(*node.parent))) {
    dirs_.restore_parent_of(node, lock);
  }
  const Result<int> parent = needs_parent ? pin_parent(node, lock) : Error{EBADF};
  if (may_retry && is_out_of_fds(parent.code())) {
    to_leave_.push_back(&node);
    return true;
  }
  if (parent) waits_ = 0;

  platform::DirReader dir = dirs_.remove(node);
  const bool was_open = static_cast<bool>(dir);
  const bool again = [&] {
    const Unlocked unlocked(lock);
    dir = {};
    return visitor_.leave(node, parent, scratch.findings);
  }();
  if (was_open) dirs_.give_back();
  if (parent && !node.is_root()) dirs_.unpin(*node.parent);
  if (node.is_root() && lost_root_.code != 0) {
    add_failure(scratch.findings.records, node, {}, lost_root_);
  }
  publish(node, scratch.findings);
  free_slots_.push_back(node.slot);

  if (again) {
    node.id.reset();
    to_open_.push_back(&node);
  } else {
    retire(node);
  }
  return false;
}

// Without its root, a traversal reports what it has found, and then the one failure.
Result<int> Descent::pin_parent(Node& node, Lock& lock) {
  if (lost_root_.code != 0) return Error{kVanished};
  return node.is_root() ? -1 : dirs_.pin(*node.parent, lock);
}

Node& Descent::keep(std::unique_ptr<Node> node) {
  node->index = nodes_.size();
  return *nodes_.emplace_back(std::move(node));
}

// Records name their directory by its slot, so the consumer must first hear of it and of those
// above it. A visitor that reports no entries leaves that until there is something to say.
void Descent::announce(Node& node) {
  std::vector<Node*> way;
  for (Node* above = &node; !above->announced; above = above->parent) way.push_back(above);
  Batch records;
  while (!way.empty()) {
    Node& next = *pop(way);
    add_directory(records, next, Role::kEnterHidden);
    next.announced = true;
  }
  outbox_.add(records);
}

void Descent::publish(Node& node, Findings& findings) {
  const size_t queued = to_open_.size();
  for (std::unique_ptr<Node>& found : findings.subdirectories) {
    Node& child = keep(std::move(found));
    ++node.children;
    if (needs_.asks) {
      add_directory(findings.records, child, Role::kQuestion);
      asked_.push_back(&child);
    } else {
      to_open_.push_back(&child);
    }
  }
  findings.subdirectories.clear();
  std::reverse(to_open_.begin() + static_cast<ptrdiff_t>(queued), to_open_.end());
  if (findings.records.empty()) return;
  if (!node.announced) announce(node);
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
  if (needs_.ordered && !asked_.empty()) return;
  while (!approved_.empty()) to_open_.push_back(pop(approved_));
}

void Descent::leave_if_done(Node& node) {
  if (node.reads == 0 && node.children == 0) to_leave_.push_back(&node);
}

void Descent::retire(Node& node) {
  Node* parent = node.parent;
  nodes_.back()->index = node.index;
  std::swap(nodes_[node.index], nodes_.back());
  nodes_.pop_back();
  if (parent == nullptr) return;
  --parent->children;
  leave_if_done(*parent);
}

}  // namespace posix_dirent
