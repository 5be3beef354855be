#include "posix/traversal/usage.h"

#include "posix/files/inspect.h"
#include "posix/traversal/vanishing.h"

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
  needs.asks = scope_.asks;
  return needs;
}

// The root has no parent's listing to take its stat from. Like du, this counts it even if it
// cannot be read.
Result<UniqueFd> UsageCounter::open_root(const Target& root) {
  Result<UniqueFd> fd = open_target(root, kReadDirectory);
  if (!fd && fd.code() != EACCES) return fd;
  const Result<Stat> stat = fd ? stat_fd(fd->get()) : stat_target(root, true);
  if (stat) root_stat_ = *stat;
  if (fd && !stat) return stat.error();
  return fd;
}

Result<UniqueFd> UsageCounter::open(const Node& dir, int parent) {
  return open_listed(context, {*dir.parent, parent, dir.name.c_str()}, false);
}

// A directory is counted here, not where it is listed, since by now it has escaped pruning.
bool UsageCounter::enter(Node& node, Result<int> fd, Findings& findings) {
  auto& dir = static_cast<Directory&>(node);
  if (fd.code() == kVanished) return false;
  if (!fd) add_failure(findings.records, dir, {}, fd.error());
  if (dir.is_root() && root_stat_) dir.stat = std::make_unique<Stat>(*root_stat_);
  if (!dir.stat || dir.loops) return false;

  const Result<bool> repeated = fd && !dir.is_root() ? closes_mount_loop(dir, *fd) : false;
  if (!repeated) add_failure(findings.records, dir, {}, repeated.error().during(Call::kStat));
  if (!repeated || *repeated) return false;
  Usage usage;
  count(usage, *dir.stat);
  add_to_total(usage);
  return true;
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

void UsageCounter::visit(Node& node, int fd, Batch& entries, Error error, Findings& findings) {
  auto& dir = static_cast<Directory&>(node);
  Usage usage;
  for (Entry& entry : entries.entries) {
    if (context.stopping) return;
    const std::string_view name = entries.name(entry);
    const auto is_pruned = [&] { return entry.type == DT_DIR && scope_.prune.any_matches(name); };
    if (is_pruned()) continue;
    const Result<Stat> stat = stat_listed(context, {dir, fd, name.data()});
    if (stat) entry.type = type_of(*stat);
    if (stat.code() == kVanished || is_pruned()) continue;
    if (!stat) {
      add_failure(findings.records, dir, name, stat.error().during(Call::kLstat));
    } else if (scope_.same_file_system && stat->st_dev != dir.stat->st_dev) {
      continue;
    } else if (entry.type == DT_DIR) {
      findings.descend(dir, entry, name, &*stat);
    } else if (is_first_sight(*stat)) {
      count(usage, *stat);
    }
  }
  add_to_total(usage);
  if (error.code != 0) add_failure(findings.records, dir, {}, error);
}

bool UsageCounter::leave(Node& dir, Result<int>, Findings&) {
  // Freeing millions would otherwise be left to the event loop.
  if (dir.is_root()) linked_.clear();
  return false;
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
