#include "posix/traversal/visitors/usage.h"

#include "posix/files/inspect.h"
#include "posix/traversal/common/vanishing.h"

namespace posix_dirent {
namespace {

// The unit of st_blocks.
constexpr double kBytesPerBlock = 512;

// How many ancestors a directory below a mount point is compared with. Comparing it with all of
// them would take quadratic time in a deep tree. A mount of a higher one is counted once more, and
// no more than that, since a mount does not contain itself.
constexpr int kAncestorsCompared = 256;

void count(Usage& usage, const Stat& stat) {
  if (S_ISDIR(stat.st_mode)) {
    ++usage.directories;
  } else {
    ++usage.files;
  }
  usage.apparent_bytes += static_cast<double>(stat.st_size);
  usage.allocated_bytes += static_cast<double>(stat.st_blocks) * kBytesPerBlock;
}

}  // namespace

Usage UsageCounter::total() const {
  const std::lock_guard lock(mutex_);
  return total_;
}

Visitor::Needs UsageCounter::needs() const {
  Needs needs;
  needs.questions = scope_.questions;
  return needs;
}

// With `sameFileSystem`, a directory on another device is not even opened.
Result<Entering> UsageCounter::before_open(Node& dir, int parent) {
  return scope_.same_file_system ? stat_by_name(dir, parent) : Entering::kEnter;
}

// Like du, this counts a directory even if it cannot be read. That goes for the root too.
Result<Entering> UsageCounter::after_failed_open(Node& dir, int parent) {
  return stat_by_name(dir, parent);
}

Result<UniqueFd> UsageCounter::open_root(const Target& root) {
  Result<UniqueFd> fd = Visitor::open_root(root);
  if (!is_denial(fd.code())) return fd;
  const Result<Stat> stat = stat_target(root, true);
  if (stat) unreadable_root_ = std::make_unique<Stat>(*stat);
  return fd;
}

// Gives a directory its stat without opening it. What was listed as a directory may turn out to be
// a file, which is then counted here.
Result<Entering> UsageCounter::stat_by_name(Node& dir, int parent) {
  if (dir.stat) return Entering::kEnter;
  const Result<Stat> stat = stat_listed(context, {*dir.parent, parent, dir.name.c_str()});
  if (!stat) return stat.error().during(Call::kLstat);
  if (is_excluded_device(*dir.parent, *stat)) return Entering::kSkip;
  if (S_ISDIR(stat->st_mode)) {
    dir.stat = std::make_unique<Stat>(*stat);
    return Entering::kEnter;
  }
  Usage usage;
  if (is_first_name_of(*stat)) count(usage, *stat);
  add_to_total(usage);
  return Entering::kSkip;
}

Result<Entering> UsageCounter::after_open(Node& node, int fd) {
  auto& dir = static_cast<Directory&>(node);
  const Result<Stat> stat = stat_fd(fd);
  if (!stat) return stat.error().during(Call::kStat);
  if (!dir.is_root() && is_excluded_device(*dir.parent, *stat)) return Entering::kSkip;
  dir.stat = std::make_unique<Stat>(*stat);
  const Result<bool> is_counted = dir.is_root() ? false : is_mount_of_ancestor(dir, fd);
  if (!is_counted) return is_counted.error().during(Call::kStat);
  return *is_counted ? Entering::kSkip : Entering::kEnter;
}

// Whether `sameFileSystem` excludes an entry of `dir`.
bool UsageCounter::is_excluded_device(const Node& dir, const Stat& entry) const {
  return scope_.same_file_system && entry.st_dev != dir.stat->st_dev;
}

// Whether a bind mount has led back to an ancestor, which du passes over in silence. Only ancestors
// above a mount point count. Without one between them, two directories have the same inode number
// only because the file system does not keep its numbers apart.
Result<bool> UsageCounter::is_mount_of_ancestor(Directory& dir, int fd) {
  const auto& parent = static_cast<const Directory&>(*dir.parent);
  const FileId id = FileId::of(*dir.stat);
  dir.above_mount = parent.above_mount;
  // At a mount point, the listing has the inode number of the directory that is covered. So only a
  // directory whose numbers differ needs the system call.
  if (dir.record.ino != id.ino) {
    const Result<std::optional<bool>> is_mount = platform::is_mount_root(fd);
    if (!is_mount) return is_mount.error();
    if (is_mount->value_or(id != FileId::of(*parent.stat))) dir.above_mount = &parent;
  }
  const Node* above = dir.above_mount;
  for (int level = 0; above != nullptr && level < kAncestorsCompared; ++level) {
    if (FileId::of(*above->stat) == id) return true;
    above = above->parent;
  }
  return false;
}

void UsageCounter::enter(Node& dir, const Opening& opening, Findings& findings) {
  if (opening.outcome == Opening::Outcome::kFailed) {
    add_failure(findings.records, dir, {}, opening.error);
    if (dir.is_root()) dir.stat = std::move(unreadable_root_);
  } else if (opening.outcome != Opening::Outcome::kEntered) {
    return;
  }
  if (!dir.stat || dir.is_loop) return;
  Usage usage;
  count(usage, *dir.stat);
  add_to_total(usage);
}

size_t UsageCounter::visit(Node& node, int fd, Batch& entries, OnShortage /* on_shortage */,
                           Findings& findings) {
  auto& dir = static_cast<Directory&>(node);
  entries.make_room_for_stats();
  context.threads->spread(entries.size(), [&](size_t i) {
    Entry& entry = entries.entries[i];
    // A directory may be a dead mount, so it gets no stat until it has escaped pruning.
    if (entry.type == DT_DIR || context.stopping) return;
    const Result<Stat> stat = stat_listed(context, {dir, fd, entries.name(entry).data()});
    if (stat) {
      entries.put_stat(i, *stat);
    } else if (stat.code() != kVanished) {
      entry.error = stat.error().during(Call::kLstat);
    }
  });

  Usage usage;
  for (const Entry& entry : entries.entries) {
    const std::string_view name = entries.name(entry);
    const Stat* stat = entries.stat(entry);
    if (scope_.prunes(entry.type, name)) continue;
    if (stat != nullptr && is_excluded_device(dir, *stat)) continue;
    if (entry.type == DT_DIR) {
      findings.add_subdirectory(dir, entry, name);
    } else if (stat != nullptr) {
      if (is_first_name_of(*stat)) count(usage, *stat);
    } else if (entry.error.code != 0) {
      add_failure(findings.records, dir, name, entry.error);
    }
  }
  add_to_total(usage);
  return entries.size();
}

AfterLeave UsageCounter::leave(Node& dir, Result<int> /* parent */, Findings& findings) {
  if (dir.failure.code != 0) add_failure(findings.records, dir, {}, dir.failure);
  // The set can have millions of members, and the destructor may run on the event loop.
  if (dir.is_root()) hard_linked_.clear();
  return AfterLeave::kFinish;
}

// Whether the file has not been counted under another of its hard links.
bool UsageCounter::is_first_name_of(const Stat& file) {
  if (file.st_nlink <= 1) return true;
  const std::lock_guard lock(mutex_);
  return hard_linked_.emplace(file.st_dev, file.st_ino).second;
}

void UsageCounter::add_to_total(const Usage& usage) {
  const std::lock_guard lock(mutex_);
  total_.files += usage.files;
  total_.directories += usage.directories;
  total_.apparent_bytes += usage.apparent_bytes;
  total_.allocated_bytes += usage.allocated_bytes;
}

}  // namespace posix_dirent
