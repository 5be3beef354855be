#include "posix/traversal/common/loops.h"

#include <array>

namespace posix_dirent {
namespace {

// How far up a directory's name is looked for.
constexpr uint32_t kLongestPeriod = 32;

// The depths beyond which a tree is taken for endless: where its names repeat and its inode
// numbers do not tell directories apart, on FUSE, and anywhere.
constexpr uint32_t kDeepestRepeating = 1 << 12;
constexpr uint32_t kDeepestOnFuse = 1 << 14;
constexpr uint32_t kDeepest = 1 << 20;

// For how many levels the name of `dir` may go on repeating.
uint32_t believable_levels(const Node& dir, const Node& namesake, int parent) {
  if (namesake.record.ino == dir.record.ino) return kDeepestRepeating;
  const Result<Stat> stat = stat_at(parent, dir.name.c_str(), AT_SYMLINK_NOFOLLOW);
  return stat && stat->st_ino != dir.record.ino ? kDeepestRepeating : kDeepestOnFuse;
}

}  // namespace

Status LoopGuard::check(Node& dir, int parent) {
  Result<bool> endless = is_too_deep(dir, parent);
  if (endless && !*endless) endless = repeats_for_ever(dir, parent);
  if (!endless) return endless.error();
  dir.is_loop = *endless;
  return dir.is_loop ? Error{ELOOP} : Status(Ok{});
}

// The last resort. Nothing more is entered afterwards, since each branch that is still waiting
// could be as deep, and could branch in its turn.
Result<bool> LoopGuard::is_too_deep(const Node& dir, int parent) {
  if (dir.depth % kDeepestOnFuse == 0) {
    const Result<bool> too_deep = dir.depth >= kDeepest ? true : platform::is_on_fuse(parent);
    if (!too_deep) return too_deep;
    if (*too_deep) bottomless_ = true;
  }
  return bottomless_.load();
}

Result<bool> LoopGuard::repeats_for_ever(Node& dir, int parent) {
  const Node* namesake = dir.parent;
  uint32_t period = 1;
  for (; namesake->name != dir.name; namesake = namesake->parent, ++period) {
    if (namesake->is_root() || period == kLongestPeriod) return false;
  }
  // If the parent's names were followed to their end, then so were these.
  if (dir.parent->finite_period != period) {
    Result<bool> endless =
        namesake->record.ino == dir.record.ino ? true : platform::is_on_fuse(parent);
    if (endless && *endless) endless = goes_round(dir, *namesake, parent);
    if (!endless || *endless) return endless;
  }
  dir.finite_period = period;
  return false;
}

// Whether the names from `namesake` down to `dir` can be followed round and round beyond belief.
Result<bool> LoopGuard::goes_round(const Node& dir, const Node& namesake, int parent) {
  const uint32_t period = dir.depth - namesake.depth;
  std::array<const Node*, kLongestPeriod> circle{};
  for (const Node* node = &dir; node != &namesake; node = node->parent) {
    if (node->is_link && !follows_links_) return false;
    circle[(node->depth - namesake.depth) % period] = node;
  }

  // Nearly always they end within a few levels. Those are opened by a path from `parent`, since
  // hand over hand takes the spare fd, for which all threads would wait in turn.
  constexpr uint32_t kLevelsByPath = 16;
  constexpr size_t kLongestPath = 512;
  std::unique_lock lock(context_.spare_fd, std::defer_lock);
  DirRef here(parent);
  std::string path;
  for (uint32_t level = 0, levels = kDeepestRepeating; level < levels; ++level) {
    if (context_.stopping) return Error{ECANCELED};
    const Node& next = *circle[level % period];
    path += next.name;
    Result<UniqueFd> fd =
        open_at(here.get(), path.c_str(), kSearchDirectory | (next.is_link ? 0 : O_NOFOLLOW));
    if (is_out_of_fds(fd.code())) return fd.error();
    // Whatever else ends the way here will end the descent too, and be reported then.
    if (!fd) return false;
    if (follows_links_ && level < kLevelsByPath && path.size() < kLongestPath && !lock) {
      path += '/';
      continue;
    }
    if (!lock) lock.lock();
    if (level + 1 == kDeepestRepeating) levels = believable_levels(dir, namesake, parent);
    here = DirRef(std::move(*fd));
    path.clear();
  }
  return true;
}

}  // namespace posix_dirent
