#include "posix/traversal/fds/fd_cache.h"

#include <algorithm>

#include "posix/traversal/common/vanishing.h"

namespace posix_dirent {
namespace {

// The root keeps one fd, and a step pins two directories: a parent, and the child that it opens.
constexpr size_t kFdsForRoot = 1;
constexpr size_t kDirectoriesPerStep = 2;

// One fd is set aside for StepContext::spare_fd. A removal uses it for the root's parent.
constexpr size_t kSpareFds = 1;

// A parent is restored through ".." if it is not near an open directory, so only at kNearLevels or
// deeper. A removal tries that at any depth where it can. Asking for an id costs a system call,
// which the levels of an ordinary tree are spared.
constexpr uint32_t kShallowestWithId = kNearLevels / 2;

size_t minus_or_zero(size_t a, size_t b) { return a - std::min(a, b); }

}  // namespace

FdCache::FdCache(Visitor& visitor, size_t max_open)
    : visitor_(visitor), fds_per_thread_(visitor.needs().fds_per_thread) {
  allow(max_open, true);
}

size_t FdCache::concurrency(size_t other_pins) const {
  const size_t for_steps = minus_or_zero(most_open_, kFdsForRoot + other_pins);
  return std::min(most_steps_, for_steps / kDirectoriesPerStep);
}

void FdCache::allow(size_t fds, bool may_grow) {
  allowance_ = may_grow ? fds : std::min(fds, allowance_);
  const size_t for_steps = minus_or_zero(allowance_, kFdsForRoot + kSpareFds);
  most_steps_ = std::max<size_t>(1, for_steps / (kDirectoriesPerStep + fds_per_thread_));
  const size_t for_visitor = kSpareFds + most_steps_ * fds_per_thread_;
  most_open_ = std::max(kFewestOpen, minus_or_zero(allowance_, for_visitor));
}

void FdCache::shrink(SchedulingLock& lock) {
  const bool was_smallest = !can_shrink();
  allow(std::min(most_open_, open_) / 2, false);
  close_down_to(was_smallest ? 0 : most_open_, lock);
}

void FdCache::close_down_to(size_t count, SchedulingLock& lock) {
  Evicted evicted = evict_down_to(count);
  const Unlocked unlocked(lock);
  evicted.clear();
}

// An evicted directory is reached name by name, from its nearest ancestor that is open. Whatever
// single names lead to is inside the tree. So the inode numbers are not compared with the old ones,
// which some file systems would fail, since they change them.
Result<int> FdCache::pin(Node& dir, SchedulingLock& lock) {
  std::vector<Node*> evicted;
  Node* above = &dir;
  for (; !above->reader; above = above->parent) evicted.push_back(above);
  pin_open(*above);
  const Node* const start = above;
  // The last levels of the way are likely to be needed next, and may take half of the free room.
  const size_t worth_keeping = minus_or_zero(most_open_, open_) / 2;
  for (; !evicted.empty(); evicted.pop_back()) {
    Node& next = *evicted.back();
    const int parent = above->reader.fd();
    const auto open = [&]() -> Result<UniqueFd> {
      Result<UniqueFd> fd = visitor_.open(next, parent);
      return fd ? std::move(fd) : fd.error().during(Call::kOpendir);
    };
    const Status reopened =
        pin_or_reopen(next, lock, [&] { return unless_vanished(visitor_, next, parent, open); });
    unpin(*above);
    if (evicted.size() > worth_keeping && above != start) evict_first(*above);
    if (!reopened) return reopened.error();
    above = &next;
  }
  return dir.reader.fd();
}

void FdCache::pin_open(Node& dir) {
  if (dir.pins++ == 0) remove_from_idle(dir);
}

void FdCache::unpin(Node& dir) {
  // The root is kept out of the idle list, so it is never evicted.
  if (--dir.pins > 0 || dir.is_root()) return;
  dir.older = std::exchange(newest_idle_, &dir);
  if (dir.older != nullptr) {
    dir.older->newer = &dir;
  } else {
    oldest_idle_ = &dir;
  }
}

// The directories on the way down would otherwise evict all the others. Where steps alternate
// between two deep branches, each would then have to come down from the root again.
void FdCache::evict_first(Node& dir) {
  if (dir.pins > 0) return;
  remove_from_idle(dir);
  dir.newer = std::exchange(oldest_idle_, &dir);
  if (dir.newer != nullptr) {
    dir.newer->older = &dir;
  } else {
    newest_idle_ = &dir;
  }
}

void FdCache::remove_from_idle(Node& dir) {
  const bool is_idle = dir.older != nullptr || oldest_idle_ == &dir;
  if (!is_idle) return;
  Node*& link_from_older = dir.older != nullptr ? dir.older->newer : oldest_idle_;
  Node*& link_from_newer = dir.newer != nullptr ? dir.newer->older : newest_idle_;
  link_from_older = dir.newer;
  link_from_newer = dir.older;
  dir.older = dir.newer = nullptr;
}

FdCache::Evicted FdCache::reserve() {
  Evicted evicted = evict_down_to(most_open_ - 1);
  ++open_;
  return evicted;
}

void FdCache::adopt(Node& dir, platform::DirReader reader) {
  dir.reader = std::move(reader);
  dir.pins = 1;
}

platform::DirReader FdCache::remove(Node& dir) {
  remove_from_idle(dir);
  return std::exchange(dir.reader, {});
}

FdCache::Evicted FdCache::evict_down_to(size_t count) {
  Evicted evicted;
  while (open_ > count && oldest_idle_ != nullptr) {
    evicted.push_back(remove(*oldest_idle_));
    release_reservation();
  }
  return evicted;
}

// The root counts as open even while it is closed for a pause, since it is reopened before all
// else.
bool FdCache::is_near(const Node& dir) {
  const Node* above = &dir;
  const auto is_open = [&] { return above->reader || above->is_root(); };
  for (uint32_t level = 0; level < kNearLevels && !is_open(); ++level) above = above->parent;
  return is_open();
}

bool FdCache::needs_id(const Node& dir) { return dir.depth >= kShallowestWithId; }

void FdCache::restore_parent_of(Node& child, SchedulingLock& lock) {
  Node& parent = *child.parent;
  if (parent.reader || !parent.id || !child.reader || !child.id || child.is_link) return;
  // If a child has the same inode number as its parent, the file system may be giving that number
  // to every directory. Then it cannot show that ".." is the right one.
  if (child.id->file == parent.id->file) return;
  const auto climb = [fd = child.reader.fd(), expected = *parent.id] {
    Result<UniqueFd> above = open_at(fd, "..", kSearchDirectory);
    return above && platform::check_same(above->get(), expected) ? std::move(above) : Error{ESTALE};
  };
  pin_open(child);
  // This fails if the child has been moved. The parent then stays evicted, and `pin` will look for
  // it by name, which reports any real error.
  if (pin_or_reopen(parent, lock, climb)) unpin(parent);
  unpin(child);
}

// Pins `dir`, and calls `open` for its fd unless another step has reopened it.
template <class Open>
Status FdCache::pin_or_reopen(Node& dir, SchedulingLock& lock, Open open) {
  if (dir.reader) {
    pin_open(dir);
    return Ok{};
  }
  if (visitor_.context.stopping) return Error{ECANCELED};
  Evicted evicted = reserve();
  Result<UniqueFd> fd = [&] {
    const Unlocked unlocked(lock);
    evicted.clear();
    return open();
  }();
  if (fd && !dir.reader) {
    adopt(dir, platform::DirReader(std::move(*fd)));
    return Ok{};
  }
  if (fd) {
    // Another step has reopened it while the lock was released, so this fd is not needed.
    pin_open(dir);
    const Unlocked unlocked(lock);
    *fd = {};
  }
  release_reservation();
  return fd.error();
}

}  // namespace posix_dirent
