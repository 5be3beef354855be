#include "posix/traversal/fds/fd_cache.h"

#include "posix/traversal/common/vanishing.h"

namespace posix_dirent {
namespace {

// StepContext::spare_fd, or for a removal the directory that holds the root.
constexpr size_t kSpareFds = 1;

}  // namespace

FdCache::FdCache(Visitor& visitor, size_t max_open) : visitor_(visitor), needs_(visitor.needs()) {
  allow(max_open, true);
}

// The root holds one fd, and each step two directories, beside what the visitor needs.
void FdCache::allow(size_t fds, bool may_grow) {
  fds_ = fds = may_grow ? fds : std::min(fds, fds_);
  const auto minus = [](size_t a, size_t b) { return a - std::min(a, b); };
  concurrency_ = std::max<size_t>(1, minus(fds, kSpareFds + 1) / (2 + needs_.fds_per_thread));
  limit_ = std::max(kMinimum, minus(fds, kSpareFds + concurrency_ * needs_.fds_per_thread));
}

void FdCache::shrink(SchedulingLock& lock) {
  const bool was_smallest = !can_shrink();
  allow(std::min(limit_, open_) / 2, false);
  close_down_to(was_smallest ? 0 : limit_, lock);
}

void FdCache::close_down_to(size_t count, SchedulingLock& lock) {
  Evicted evicted = evict_down_to(count);
  const Unlocked unlocked(lock);
  evicted.clear();
}

// Comes down by name from the nearest ancestor that is open. What bare names lead to is inside the
// tree, so its inode number, which some file systems change, is not asked.
Result<int> FdCache::pin(Node& node, SchedulingLock& lock) {
  std::vector<Node*> way;
  Node* above = &node;
  for (; !above->reader; above = above->parent) way.push_back(above);
  pin_open(*above);
  for (; !way.empty(); way.pop_back()) {
    Node& next = *way.back();
    const int fd = above->reader.fd();
    const Status reopened = reopen(next, lock, [&] {
      return unless_vanished(visitor_, next, fd, [&]() -> Result<UniqueFd> {
        Result<UniqueFd> opened = visitor_.open(next, fd);
        return opened ? std::move(opened) : opened.error().during(Call::kOpendir);
      });
    });
    unpin(*std::exchange(above, &next));
    if (!reopened) return reopened.error();
  }
  return node.reader.fd();
}

void FdCache::pin_open(Node& node) {
  if (node.pins++ == 0) unlink(node);
}

void FdCache::unpin(Node& node) {
  // The root is never listed, so it is never evicted: every other directory is found from it.
  if (--node.pins > 0 || node.is_root()) return;
  node.older = std::exchange(newest_, &node);
  (node.older != nullptr ? node.older->newer : oldest_) = &node;
}

void FdCache::unlink(Node& node) {
  if (node.older == nullptr && oldest_ != &node) return;
  (node.older != nullptr ? node.older->newer : oldest_) = node.newer;
  (node.newer != nullptr ? node.newer->older : newest_) = node.older;
  node.older = node.newer = nullptr;
}

FdCache::Evicted FdCache::reserve() {
  Evicted evicted = evict_down_to(limit_ - 1);
  ++open_;
  return evicted;
}

void FdCache::adopt(Node& node, platform::DirReader dir) {
  node.reader = std::move(dir);
  node.pins = 1;
}

platform::DirReader FdCache::remove(Node& node) {
  unlink(node);
  return std::exchange(node.reader, {});
}

FdCache::Evicted FdCache::evict_down_to(size_t count) {
  Evicted evicted;
  for (; open_ > count && oldest_ != nullptr; release_reservation())
    evicted.push_back(remove(*oldest_));
  return evicted;
}

bool FdCache::is_near(const Node& node) {
  const Node* above = &node;
  const auto is_open = [&] { return above->reader || above->is_root(); };
  for (uint32_t level = 0; level < kNearLevels && !is_open(); ++level) above = above->parent;
  return is_open();
}

bool FdCache::needs_id(const Node& node) { return node.depth >= kNearLevels / 2; }

// Coming down from an ancestor each time would make the way back up a deep tree quadratic.
void FdCache::restore_parent_of(Node& child, SchedulingLock& lock) {
  Node& parent = *child.parent;
  if (parent.reader || !parent.id || !child.reader || !child.id || child.is_link) return;
  // Where a child has its parent's number, the file system may be giving that to every directory.
  if (child.id->file == parent.id->file) return;
  const auto climb = [fd = child.reader.fd(), expected = *parent.id] {
    Result<UniqueFd> above = open_at(fd, "..", kSearchDirectory);
    return above && platform::check_same(above->get(), expected) ? std::move(above) : Error{ESTALE};
  };
  pin_open(child);
  // The child may have been moved. Then, as after any failure, `pin` looks for the parent by name.
  if (reopen(parent, lock, climb)) unpin(parent);
  unpin(child);
}

// Pins `node`, opening it unless another step has.
template <class Open>
Status FdCache::reopen(Node& node, SchedulingLock& lock, Open open) {
  if (node.reader) {
    pin_open(node);
    return Ok{};
  }
  if (visitor_.context.stopping) return Error{ECANCELED};
  Evicted evicted = reserve();
  Result<UniqueFd> fd = [&] {
    const Unlocked unlocked(lock);
    evicted.clear();
    return open();
  }();
  if (fd && !node.reader) {
    adopt(node, platform::DirReader(std::move(*fd)));
    return Ok{};
  }
  if (fd) {
    pin_open(node);
    const Unlocked unlocked(lock);
    *fd = {};
  }
  release_reservation();
  return fd.error();
}

}  // namespace posix_dirent
