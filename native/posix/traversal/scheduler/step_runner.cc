#include "posix/traversal/scheduler/step_runner.h"

#include <algorithm>

#include "posix/files/inspect.h"
#include "posix/paths/held_base.h"
#include "posix/traversal/common/vanishing.h"

namespace posix_dirent {
namespace {

// Opening a directory takes about as long as reading this many entries, and its Node as much
// memory as that many.
constexpr size_t kEffortOfOpening = 16;
constexpr size_t kWeightOfNode = 2;

// How often a step waits for fds before it fails. That takes a second or two.
constexpr size_t kMostWaits = 200;

// Whether the process has fewer than `count` fds left. Only taking them, as copies of `fd`, can
// tell.
bool is_short_of(size_t count, int fd) {
  std::vector<UniqueFd> copies;
  while (copies.size() < count) {
    Result<UniqueFd> copy = duplicate(fd);
    if (!copy) return true;
    copies.push_back(std::move(*copy));
  }
  return false;
}

}  // namespace

StepRunner::StepRunner(Visitor& visitor, size_t max_open, SchedulingMutex& mutex,
                       ThreadQuota& threads)
    : visitor_(visitor),
      needs_(visitor.needs()),
      root_(visitor.root()),
      loop_guard_(visitor.context, !visitor.root().base.confined),
      dirs_(visitor, max_open),
      queue_(visitor, dirs_) {
  visitor.context.threads = &threads;
  visitor.context.make_room = [this, &mutex] {
    SchedulingLock lock(mutex);
    const bool may_help = dirs_.can_shrink() || visitor_.context.threads->count() > 1;
    dirs_.shrink(lock);
    return may_help;
  };
}

size_t StepRunner::runnable(size_t most) const {
  const size_t concurrency = closed_root_ ? 1 : dirs_.concurrency();
  if (is_closing_ || running_ >= concurrency) return 0;
  return queue_.runnable(running_, std::min(most, concurrency - running_));
}

StepRunner::Retry StepRunner::step(SchedulingLock& lock, Scratch& scratch, bool may_wait) {
  const bool may_retry = root_ && (dirs_.can_shrink() || (may_wait && waits_ < kMostWaits));
  const Retry retry = !may_retry ? Retry::kNo : dirs_.can_shrink() ? Retry::kAtOnce : Retry::kLater;
  if (needs_.fds_per_thread > 0) visitor_.context.threads->keep_within(dirs_.concurrency());
  const size_t others = running_++;
  const Node* done = queue_.next_to_leave();
  bool is_requeued = false;
  if (Node* half_read = queue_.take_to_resume()) {
    resume(*half_read, lock, scratch);
  } else if (closed_root_ && (done == nullptr || needs_.removes || is_in_doubt(*done))) {
    is_requeued = reopen_root(lock, may_retry);
  } else if (done != nullptr) {
    is_requeued = leave(queue_.take_to_leave(), lock, scratch, may_retry);
  } else if (Node* node = queue_.take_to_open(others)) {
    is_requeued = open(*node, lock, scratch, retry);
    // Most directories have no others in them, and are not worth a second step.
    if (queue_.next_to_leave() == node && !visitor_.context.stopping) {
      is_requeued = leave(queue_.take_to_leave(), lock, scratch, may_retry);
    }
  }
  queue_.ask_if_due();
  if (is_requeued) dirs_.shrink(lock);
  --running_;
  if (is_requeued && retry == Retry::kLater) ++waits_;
  return is_requeued ? retry : Retry::kNo;
}

bool StepRunner::open(Node& node, SchedulingLock& lock, Scratch& scratch, Retry retry) {
  const Result<int> parent = pin(node.parent, lock);
  FdCache::Evicted evicted = dirs_.reserve();
  if (free_slots_.empty()) free_slots_.push_back(slots_++);
  // In depth-first order, the consumer hears of one directory at each depth at a time.
  node.slot = is_sorted() ? node.depth : free_slots_.back();
  free_slots_.pop_back();
  node.announced = node.is_root();

  platform::DirReader dir;
  Rest rest = Rest::kNone;
  bool entered = false;
  bool is_requeued = false;
  // Each taking of the lock moves its memory between cores, so a directory that is read at one go
  // is visited at once. That keeps its parent pinned, which a visitor short of fds cannot afford.
  bool visits_now = needs_.fds_per_thread == 0 && dirs_.can_shrink();
  {
    const Unlocked unlocked(lock);
    evicted.clear();
    Result<UniqueFd> fd = parent ? open_for_visit(node, *parent, retry) : parent.error();
    is_requeued = retry != Retry::kNo && is_out_of_fds(fd.code());
    if (!is_requeued) {
      Error error = fd.error();
      if (error.call == Call::kUnnamed) error.call = Call::kOpendir;
      entered = visitor_.enter(node, fd ? Result<int>(fd->get()) : error, scratch.findings) && fd;
    }
    dir = platform::DirReader(std::move(*fd));
    if (entered) rest = read(node, dir, scratch.entries);
    visits_now = visits_now && entered && rest == Rest::kNone;
    if (visits_now) visitor_.visit(node, dir.fd(), scratch.entries, scratch.findings);
  }

  if (parent && !node.is_root()) dirs_.unpin(*node.parent);
  if (dir) {
    FdCache::adopt(node, std::move(dir));
    waits_ = 0;
  } else {
    dirs_.give_back();
  }
  if (is_requeued) {
    free_slots_.push_back(node.slot);
    queue_.open_later(node);
    return true;
  }
  effort_ += kEffortOfOpening;
  if (entered && !visits_now) {
    node.reads = 1;
    visit(node, rest, lock, scratch);
    return false;
  }
  const size_t count = entered ? scratch.entries.size() : 0;
  effort_ += count;
  if (node.dir) dirs_.unpin(node);
  queue_.publish(node, scratch.findings, count + kWeightOfNode);
  queue_.leave_if_done(node);
  return false;
}

// Without the lock. A visit cannot be put off, so steps must not take between them the fds that it
// will need.
Result<UniqueFd> StepRunner::open_for_visit(Node& node, int parent, Retry retry) {
  Result<UniqueFd> fd = node.is_root() ? open_root() : open_directory(node, parent);
  const bool is_short =
      fd && retry == Retry::kAtOnce && is_short_of(needs_.fds_per_thread, fd->get());
  return is_short ? Error{EMFILE} : std::move(fd);
}

// The consumer may close an fd that it lent once it has stopped, and Node does when a worker ends.
void StepRunner::run_unattended() {
  root_ = hold_borrowed_fd(visitor_.root());
  unattended_ = true;
}

// Without the lock, while no other step runs.
Result<UniqueFd> StepRunner::open_root() {
  if (!root_) return root_.error();
  const Result<Target> held = hold_working_directory(*root_);
  if (!held) return held.error();
  if (unattended_) root_ = held;  // the root may be closed, and have to be found again
  return visitor_.open_root(*held);
}

void StepRunner::close_down_to(size_t count, SchedulingLock& lock, Scratch& scratch) {
  if (finished()) return;
  is_closing_ = true;
  while (count == 0 && queue_.unfinished_listings() > 0) {
    resume(*queue_.take_to_resume(true), lock, scratch);
  }
  queue_.ask_if_due();
  dirs_.close_down_to(count, lock);
  if (count == 0) close_root(lock);
  is_closing_ = false;
}

void StepRunner::close_root(SchedulingLock& lock) {
  platform::DirReader root = dirs_.remove(queue_.root());
  const bool was_open = static_cast<bool>(root);
  const auto id = [&]() -> Result<platform::LastingId> {
    const Unlocked unlocked(lock);
    visitor_.close_root();
    return was_open ? platform::lasting_id(std::exchange(root, {}).fd()) : platform::LastingId{};
  }();
  if (!was_open) return;
  dirs_.give_back();
  if (id) closed_root_ = *id;
  lost_root_ = id.error().during(Call::kStat);
}

// Its path may lead elsewhere by now.
bool StepRunner::reopen_root(SchedulingLock& lock, bool may_retry) {
  Result<UniqueFd> fd = [&, expected = *closed_root_]() -> Result<UniqueFd> {
    const Unlocked unlocked(lock);
    Result<UniqueFd> found = open_root();
    const Status same = found ? platform::check_same(found->get(), expected) : found.error();
    return same ? std::move(found) : same.error();
  }();
  if (may_retry && is_out_of_fds(fd.code())) return true;
  closed_root_.reset();
  lost_root_ = fd.error().during(Call::kOpendir);
  if (!fd) return false;
  dirs_.reserve();  // nothing else is open, so nothing is evicted
  FdCache::adopt(queue_.root(), platform::DirReader(std::move(*fd)));
  dirs_.unpin(queue_.root());
  return false;
}

// Without the lock.
Result<UniqueFd> StepRunner::open_directory(Node& node, int parent) {
  Status may_open = visitor_.examine(node, parent);
  if (may_open) may_open = node.loops ? Error{ELOOP} : loop_guard_.check(node, parent);
  if (!may_open) return may_open.error();
  Result<UniqueFd> fd = visitor_.open(node, parent);
  if (!fd || !FdCache::needs_id(node)) return fd;
  const Result<platform::LastingId> id = platform::lasting_id(fd->get());
  if (!id) return id.error();
  node.id = *id;
  return fd;
}

// Without the lock. Gives the next entries to visit: in a sorted walk, none until all are read.
Rest StepRunner::read(Node& node, platform::DirReader& dir, Batch& entries) const {
  entries.clear();
  if (visitor_.context.stopping) return Rest::kNone;
  if (!node.sorted || !node.sorted->is_sorted()) {
    const Result<Rest> read = dir.read(entries, kBatchSize / 2);
    node.failure = read.error();
    const Rest rest = read ? *read : Rest::kNone;
    if (!is_sorted() || (!node.sorted && rest == Rest::kNone)) {
      sort(entries, needs_.order);
      return rest;
    }
    if (!node.sorted) node.sorted = std::make_unique<SortedEntries>();
    node.sorted->add(entries);
    entries.clear();
    if (rest == Rest::kMore) return rest;
    node.sorted->sort(needs_.order);
  }
  if (node.sorted->take(entries, kBatchSize)) return Rest::kMore;
  node.sorted.reset();
  return Rest::kNone;
}

void StepRunner::resume(Node& node, SchedulingLock& lock, Scratch& scratch) {
  const Rest rest = [&] {
    const Unlocked unlocked(lock);
    return read(node, node.dir, scratch.entries);
  }();
  visit(node, rest, lock, scratch);
}

// The directory stays pinned for as long as it has reads.
void StepRunner::visit(Node& node, Rest rest, SchedulingLock& lock, Scratch& scratch) {
  const size_t count = rest == Rest::kMore ? kBatchSize : scratch.entries.size();
  effort_ += count;
  if (rest == Rest::kMore) ++node.reads;
  if (rest == Rest::kMore && !is_sorted()) {
    // Another thread can read on while this one works. The directory's record must go out first.
    queue_.publish(node, scratch.findings, 0);
    queue_.resume_later(node);
  }
  {
    const int fd = node.dir.fd();
    const Unlocked unlocked(lock);
    visitor_.visit(node, fd, scratch.entries, scratch.findings);
  }
  queue_.publish(node, scratch.findings, count + kWeightOfNode);
  if (rest == Rest::kMore && is_sorted()) queue_.resume_later(node);
  if (--node.reads == 0) dirs_.unpin(node);
  queue_.leave_if_done(node);
}

// A removal has no doubts: its rmdir will tell.
bool StepRunner::is_in_doubt(const Node& node) const {
  const bool has_doubts = node.missing && !node.missing->waiting.empty();
  return !needs_.removes && (has_doubts || may_have_vanished(node.failure.code));
}

bool StepRunner::settle(Node& node, SchedulingLock& lock, Scratch& scratch, bool may_retry) {
  // Gives what `ask` says of the directory's fd, or why there is none.
  const auto with_fd = [&](Node& dir, auto ask) -> Error {
    const Result<int> fd = pin(&dir, lock);
    if (!fd) return fd.error().during(Call::kOpendir);
    const Error answer = [&] {
      const Unlocked unlocked(lock);
      return ask(*fd);
    }();
    dirs_.unpin(dir);
    return answer;
  };
  StepContext& context = visitor_.context;
  Error error = with_fd(node, [&](int fd) { return list_doubts_again(context, node, fd); });
  if (may_have_vanished(error.code) && node.missing) {
    error = with_fd(node.is_root() ? node : *node.parent, [&](int fd) {
      const bool is_gone =
          node.is_root() ? node.missing->is_removed && stat_target(*root_, true).code() == ENOENT
                         : has_vanished(context, node, fd, error);
      return Error{is_gone ? kVanished : 0};
    });
  }
  if (may_retry && is_out_of_fds(error.code)) return true;
  if (error.code != 0) node.failure = error.code == kVanished ? Error{} : error;
  if (error.code == 0) report_doubts(node, scratch.findings);
  return false;
}

bool StepRunner::leave(Node& node, SchedulingLock& lock, Scratch& scratch, bool may_retry) {
  if (is_in_doubt(node) && settle(node, lock, scratch, may_retry)) {
    queue_.leave_if_done(node);
    return true;
  }
  // Near an open directory, an evicted parent can wait until it is needed, if it ever is.
  if (!node.is_root() && (needs_.removes || !FdCache::is_near(*node.parent))) {
    dirs_.restore_parent_of(node, lock);
  }
  const Result<int> parent = needs_.removes ? pin(node.parent, lock) : Error{EBADF};
  if (may_retry && is_out_of_fds(parent.code())) {
    queue_.leave_if_done(node);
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
  if (!scratch.findings.records.empty()) queue_.publish(node, scratch.findings, 0);
  free_slots_.push_back(node.slot);

  node.id.reset();
  again ? queue_.open_later(node) : queue_.retire(node);
  return false;
}

// Without its root, a traversal reports what it has found, and then the one failure.
Result<int> StepRunner::pin(Node* node, SchedulingLock& lock) {
  if (lost_root_.code != 0) return Error{kVanished};
  return node == nullptr ? -1 : dirs_.pin(*node, lock);
}

}  // namespace posix_dirent
