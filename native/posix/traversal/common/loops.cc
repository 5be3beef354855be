#include "posix/traversal/common/loops.h"

#include <array>

namespace posix_dirent {
namespace {

// The period of a repetition is the number of levels from a directory up to its namesake, which is
// the nearest ancestor of the same name. Longer periods are not searched for, since the search is
// made for every directory. A loop with a longer one ends at the limits on depth.
constexpr uint32_t kLongestPeriod = 32;

// A tree is taken to be endless beyond these depths, none of which a real tree comes near. The
// first is for names that repeat, if the inode numbers do not tell those directories apart. The
// second is for FUSE, where a program makes the tree up, and each level costs more than the one
// before.
constexpr uint32_t kDeepestRepeating = 1 << 12;
constexpr uint32_t kDeepestOnFuse = 1 << 14;
constexpr uint32_t kDeepest = 1 << 20;

// A probe nearly always ends within a few levels, and opens those by a path from its start. Further
// on it opens each level from the one before. That takes the spare fd, which all threads share.
constexpr uint32_t kMostLevelsByPath = 16;
constexpr size_t kLongestProbePath = 512;

// For how many levels the name of `dir` may repeat before it counts as endless. It may go further
// if the inode numbers are stable and differ, since each level then is a directory of its own.
uint32_t most_repeating_levels(const Node& dir, const Node& namesake, int parent) {
  if (namesake.record.ino == dir.record.ino) return kDeepestRepeating;
  const Result<Stat> stat = stat_at(parent, dir.name.c_str(), AT_SYMLINK_NOFOLLOW);
  return stat && stat->st_ino != dir.record.ino ? kDeepestRepeating : kDeepestOnFuse;
}

}  // namespace

Status LoopGuard::check(Node& dir, int parent) {
  Result<bool> is_endless = is_too_deep(dir, parent);
  if (is_endless && !*is_endless) is_endless = repeats_for_ever(dir, parent);
  if (!is_endless) return is_endless.error();
  dir.is_loop = *is_endless;
  return dir.is_loop ? Error{ELOOP} : Status(Ok{});
}

// This is the last resort, for a file system that makes up new names without end. Once it applies,
// no directory is entered any more. Each one that is still queued could be just as deep, and could
// branch at every level.
Result<bool> LoopGuard::is_too_deep(const Node& dir, int parent) {
  if (dir.depth % kDeepestOnFuse == 0) {
    const Result<bool> too_deep = dir.depth >= kDeepest ? true : platform::is_on_fuse(parent);
    if (!too_deep) return too_deep;
    if (*too_deep) has_been_too_deep_ = true;
  }
  return has_been_too_deep_.load();
}

// Repeated names are common in honest trees, such as node_modules/x/node_modules. So there is a
// probe only if the two directories have the same inode number, or are on FUSE.
//
// A probe that ends is remembered in `finite_period`. It has covered the directories further down
// the same repetition too, so a long chain is probed once, and not once for each level.
Result<bool> LoopGuard::repeats_for_ever(Node& dir, int parent) {
  const Node* namesake = dir.parent;
  uint32_t period = 1;
  for (; namesake->name != dir.name; namesake = namesake->parent, ++period) {
    if (namesake->is_root() || period == kLongestPeriod) return false;
  }
  if (dir.parent->finite_period != period) {
    const bool has_same_inode = namesake->record.ino == dir.record.ino;
    const Result<bool> is_suspect = has_same_inode ? true : platform::is_on_fuse(parent);
    if (!is_suspect) return is_suspect;
    const Result<bool> is_endless = *is_suspect ? probe_is_endless(dir, *namesake, parent) : false;
    if (!is_endless || *is_endless) return is_endless;
  }
  dir.finite_period = period;
  return false;
}

// Opens `dir`, and then the names between `namesake` and `dir` again and again. Returns whether
// that goes on for more levels than a real tree has.
Result<bool> LoopGuard::probe_is_endless(const Node& dir, const Node& namesake, int parent) {
  const uint32_t period = dir.depth - namesake.depth;
  std::array<const Node*, kLongestPeriod> cycle{};  // it starts with `dir`
  for (const Node* node = &dir; node != &namesake; node = node->parent) {
    if (node->is_link && !may_follow_links_) return false;
    cycle[(node->depth - namesake.depth) % period] = node;
  }

  std::unique_lock spare_fd(context_.spare_fd, std::defer_lock);
  DirRef start(parent);
  std::string path;
  for (uint32_t level = 0, levels = kDeepestRepeating; level < levels; ++level) {
    if (context_.stopping) return Error{ECANCELED};
    const Node& next = *cycle[level % period];
    path += next.name;
    Result<UniqueFd> fd =
        open_at(start.get(), path.c_str(), kSearchDirectory | (next.is_link ? 0 : O_NOFOLLOW));
    if (is_out_of_fds(fd.code())) return fd.error();
    // Any other error will stop the traversal at the same point, and will be reported then.
    if (!fd) return false;

    const bool is_short = level < kMostLevelsByPath && path.size() < kLongestProbePath;
    if (may_follow_links_ && is_short && !spare_fd) {
      path += '/';
      continue;
    }
    if (!spare_fd) spare_fd.lock();
    if (level + 1 == kDeepestRepeating) levels = most_repeating_levels(dir, namesake, parent);
    start = DirRef(std::move(*fd));
    path.clear();
  }
  return true;
}

}  // namespace posix_dirent
