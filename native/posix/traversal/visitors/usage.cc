#include "posix/traversal/visitors/usage.h"

#include "posix/files/inspect.h"
#include "posix/traversal/common/vanishing.h"

namespace posix_dirent {
namespace {

void count(Usage& usage, const Stat& stat) {
  constexpr double kBlockSize = 512;
  ++(S_ISDIR(stat.st_mode) ? usage.directories : usage.files);
  usage.apparent_bytes += static_cast<double>(stat.st_size);
  usage.allocated_bytes += static_cast<double>(stat.st_blocks) * kBlockSize;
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

// Like du, this counts a directory even if it cannot be read.
Result<UniqueFd> UsageCounter::open_root(const Target& root) {
  Result<UniqueFd> fd = open_target(root, kReadDirectory);
  if (fd.code() != EACCES) return fd;
  if (const Result<Stat> stat = stat_target(root, true)) root_stat_ = std::make_unique<Stat>(*stat);
  return fd;
}

bool UsageCounter::is_foreign(const Node& dir, const Stat& stat) const {
  return scope_.same_file_system && stat.st_dev != dir.stat->st_dev;
}

// For what is listed as a directory, and has no stat yet. It may turn out to be a file.
Result<Entering> UsageCounter::stat_entry(Node& dir, int parent) {
  if (dir.stat) return Entering::kEnter;
  const Result<Stat> stat = stat_listed(context, {*dir.parent, parent, dir.name.c_str()});
  if (!stat) return stat.error().during(Call::kLstat);
  if (is_foreign(*dir.parent, *stat)) return Entering::kSkip;
  if (S_ISDIR(stat->st_mode)) {
    dir.stat = std::make_unique<Stat>(*stat);
    return Entering::kEnter;
  }
  Usage usage;
  if (is_first_sight(*stat)) count(usage, *stat);
  add_to_total(usage);
  return Entering::kSkip;
}

// Another file system is not even opened.
Result<Entering> UsageCounter::before_open(Node& dir, int parent) {
  return scope_.same_file_system ? stat_entry(dir, parent) : Entering::kEnter;
}

Result<Entering> UsageCounter::after_open(Node& node, int fd) {
  auto& dir = static_cast<Directory&>(node);
  const Result<Stat> stat = stat_fd(fd);
  if (!stat) return stat.error().during(Call::kStat);
  if (!dir.is_root() && is_foreign(*dir.parent, *stat)) return Entering::kSkip;
  dir.stat = std::make_unique<Stat>(*stat);
  const Result<bool> repeated = dir.is_root() ? false : closes_mount_loop(dir, fd);
  if (!repeated) return repeated.error().during(Call::kStat);
  return *repeated ? Entering::kSkip : Entering::kEnter;
}

Result<Entering> UsageCounter::after_failed_open(Node& dir, int parent) {
  return stat_entry(dir, parent);
}

// A directory is counted here, not where it is listed: by now it has escaped pruning, and opening
// it has set off any automount.
void UsageCounter::enter(Node& dir, const Opening& opening, Findings& findings) {
  if (opening.outcome == Opening::Outcome::kFailed) {
    add_failure(findings.records, dir, {}, opening.error);
    if (dir.is_root()) dir.stat = std::move(root_stat_);
  } else if (opening.outcome != Opening::Outcome::kEntered) {
    return;
  }
  if (!dir.stat || dir.is_loop) return;
  Usage usage;
  count(usage, *dir.stat);
  add_to_total(usage);
}

// Whether a mount has led back to an ancestor, which du passes over in silence. Without a mount
// between them, two directories with one number are only a file system's whim.
Result<bool> UsageCounter::closes_mount_loop(Directory& dir, int fd) {
  const auto& parent = static_cast<const Directory&>(*dir.parent);
  const FileId id = FileId::of(*dir.stat);
  dir.above_mount = parent.above_mount;
  // At a mount point, d_ino is the covered directory's.
  if (dir.record.ino != id.ino) {
    const Result<std::optional<bool>> is_mount = platform::is_mount_root(fd);
    if (!is_mount) return is_mount.error();
    if (is_mount->value_or(id != FileId::of(*parent.stat))) dir.above_mount = &parent;
  }
  // The nearest are enough, and a search of them all would make a deep tree quadratic.
  constexpr int kFarthest = 256;
  const Node* above = dir.above_mount;
  for (int level = 0; above != nullptr && level < kFarthest; ++level, above = above->parent) {
    if (FileId::of(*above->stat) == id) return true;
  }
  return false;
}

size_t UsageCounter::visit(Node& node, int fd, Batch& entries, OnShortage, Findings& findings) {
  auto& dir = static_cast<Directory&>(node);
  // A directory may be a dead mount, so it is not looked at until it has escaped pruning.
  entries.make_room_for_stats();
  context.threads->spread(entries.size(), [&](size_t i) {
    Entry& entry = entries.entries[i];
    if (entry.type == DT_DIR || context.stopping) return;
    const Result<Stat> stat = stat_listed(context, {dir, fd, entries.name(entry).data()});
    stat ? entries.put_stat(i, *stat) : void(entry.error = stat.error().during(Call::kLstat));
  });

  Usage usage;
  for (const Entry& entry : entries.entries) {
    const std::string_view name = entries.name(entry);
    const Stat* stat = entries.stat(entry);
    if (scope_.prunes(entry.type, name) || (stat != nullptr && is_foreign(dir, *stat))) continue;
    if (entry.type == DT_DIR) {
      findings.add_subdirectory(dir, entry, name);
    } else if (stat != nullptr) {
      if (is_first_sight(*stat)) count(usage, *stat);
    } else if (entry.error.code > 0) {
      add_failure(findings.records, dir, name, entry.error);
    }
  }
  add_to_total(usage);
  return entries.size();
}

AfterLeave UsageCounter::leave(Node& dir, Result<int>, Findings& findings) {
  if (dir.failure.code != 0) add_failure(findings.records, dir, {}, dir.failure);
  // Freeing millions would otherwise be left to the event loop.
  if (dir.is_root()) linked_.clear();
  return AfterLeave::kFinish;
}

bool UsageCounter::is_first_sight(const Stat& stat) {
  if (stat.st_nlink <= 1) return true;
  const std::lock_guard lock(mutex_);
  return linked_.emplace(stat.st_dev, stat.st_ino).second;
}

void UsageCounter::add_to_total(const Usage& usage) {
  const std::lock_guard lock(mutex_);
  total_.files += usage.files;
  total_.directories += usage.directories;
  total_.apparent_bytes += usage.apparent_bytes;
  total_.allocated_bytes += usage.allocated_bytes;
}

}  // namespace posix_dirent
