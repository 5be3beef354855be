#include "posix/traversal/usage.h"

#include "posix/inspect.h"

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

Result<UniqueFd> UsageCounter::open(const Node& dir, int parent) {
  if (dir.parent == nullptr) return open_target(scope_.root, kReadDirectory);
  return open_subdirectory(dir, parent);
}

// A directory is counted here, not where it is listed, since by now it has escaped pruning.
bool UsageCounter::enter(Node& dir, Result<int> fd, Findings& findings) {
  const bool is_root = dir.parent == nullptr;
  if (!is_root && !fd && has_vanished(fd.code())) return false;
  if (!is_root && scope_.asks) add_directory(findings.records, dir, Role::kEnterHidden);
  if (!fd) add_failure(findings.records, dir, {}, fd.error());

  const Result<Stat> stat = dir.stat ? *dir.stat : stat_root(fd);
  if (!stat) {
    if (fd) add_failure(findings.records, dir, {}, stat.error().during(Call::kStat));
    return false;
  }
  if (is_root) root_device_ = stat->st_dev;
  Usage usage;
  count(usage, *stat);
  add_to_total(usage);
  return static_cast<bool>(fd);
}

// The root has no parent's listing to take its stat from. Like du, this counts it even if it
// cannot be read.
Result<Stat> UsageCounter::stat_root(Result<int> fd) const {
  if (fd) return stat_fd(*fd);
  return fd.code() == EACCES ? stat_target(scope_.root, true) : fd.error();
}

void UsageCounter::visit(Node& dir, int fd, Batch& entries, Error error, Findings& findings) {
  Usage usage;
  for (Entry& entry : entries.entries) {
    if (stopping) return;
    const std::string_view name = entries.name(entry);
    if (entry.type == DT_DIR && scope_.prune.any_matches(name)) continue;
    const Result<Stat> stat = stat_at(fd, name.data(), AT_SYMLINK_NOFOLLOW);
    if (!stat) {
      if (stat.code() == ENOENT) continue;
      add_failure(findings.records, dir, name, stat.error().during(Call::kLstat));
    } else if (scope_.same_file_system && stat->st_dev != root_device_) {
      continue;
    } else if (!S_ISDIR(stat->st_mode)) {
      if (is_first_sight(*stat)) count(usage, *stat);
    } else if (entry.type == DT_DIR || !scope_.prune.any_matches(name)) {
      entry.type = DT_DIR;
      findings.descend(dir, entry, name, &*stat);
    }
  }
  add_to_total(usage);
  if (error.code != 0) add_failure(findings.records, dir, {}, error);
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
