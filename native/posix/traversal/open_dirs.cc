#include "posix/traversal/open_dirs.h"

#include <vector>

namespace posix_dirent {

void OpenDirs::shrink() {
  limit_ = std::max(kMinimum, std::min(limit_, open_) / 2);
  evict_down_to(limit_);
}

Result<int> OpenDirs::pin(Node& node) {
  if (const Status restored = restore(node); !restored) return restored.error();
  hold(node);
  return node.dir.fd();
}

void OpenDirs::hold(Node& node) {
  if (node.pins++ == 0) unlink(node);
}

void OpenDirs::unpin(Node& node) {
  // The root is never listed, so it is never evicted: every other directory is found from it.
  if (--node.pins > 0 || node.parent == nullptr) return;
  node.older = std::exchange(newest_, &node);
  (node.older != nullptr ? node.older->newer : oldest_) = &node;
}

void OpenDirs::unlink(Node& node) {
  if (node.older == nullptr && oldest_ != &node) return;
  (node.older != nullptr ? node.older->newer : oldest_) = node.newer;
  (node.newer != nullptr ? node.newer->older : newest_) = node.older;
  node.older = node.newer = nullptr;
}

void OpenDirs::reserve() {
  evict_down_to(limit_ - 1);
  ++open_;
}

void OpenDirs::adopt(Node& node, platform::DirReader dir) {
  node.dir = std::move(dir);
  node.pins = 1;
}

platform::DirReader OpenDirs::remove(Node& node) {
  unlink(node);
  return std::exchange(node.dir, {});
}

void OpenDirs::evict_down_to(size_t count) {
  while (open_ > count && oldest_ != nullptr) {
    Node& node = *oldest_;
    // Most directories are never evicted, so only now is the identity worth a system call.
    // If that fails, so does bringing the directory back.
    if (!node.id) {
      const Result<FileId> id = identify(node.dir.fd());
      if (id) node.id = *id;
      node.unidentified = id.error();
    }
    remove(node);
    give_back();
  }
}

bool OpenDirs::is_near(const Node& node) {
  constexpr int kNear = 32;
  const Node* above = &node;
  for (int level = 0; level < kNear && !above->dir; ++level) above = above->parent;
  return static_cast<bool>(above->dir);
}

// Coming down from an ancestor each time would make the way back up a deep tree quadratic.
void OpenDirs::restore_parent_of(Node& child) {
  if (child.parent->dir || !child.dir || child.is_link) return;
  const auto climb = [](int fd) { return open_at(fd, "..", kSearchDirectory); };
  // If the child has been moved, `pin` will look for the parent by name.
  static_cast<void>(reopen(*child.parent, child, climb));
}

// Comes down by name from the nearest ancestor that is open.
Status OpenDirs::restore(Node& target) {
  std::vector<Node*> way;
  for (Node* node = &target; !node->dir; node = node->parent) way.push_back(node);
  for (auto step = way.rbegin(); step != way.rend(); ++step) {
    Node& node = **step;
    const Status reopened =
        reopen(node, *node.parent, [&](int fd) { return visitor_.open(node, fd); });
    if (!reopened) return reopened;
  }
  return Ok{};
}

// Opens `node` from an open neighbour's fd, and keeps it only if it is the same directory.
template <class Open>
Status OpenDirs::reopen(Node& node, Node& neighbour, Open open) {
  if (!node.id) return node.unidentified;
  hold(neighbour);
  reserve();
  Result<UniqueFd> fd = open(neighbour.dir.fd());
  unpin(neighbour);
  const Result<FileId> id = fd ? identify(fd->get()) : fd.error();
  if (!id || *id != *node.id) {
    give_back();
    return id ? Error{ENOENT} : id.error();
  }
  adopt(node, platform::DirReader(std::move(*fd)));
  unpin(node);
  return Ok{};
}

}  // namespace posix_dirent
