#include "posix/traversal/walker.h"

#include "posix/inspect.h"

namespace posix_dirent {
namespace {

bool is_or_is_above(FileId id, const Node& dir) {
  for (const Node* node = &dir; node != nullptr; node = node->parent) {
    if (node->id == id) return true;
  }
  return false;
}

// In a sorted walk: lets out the records of `dir` up to index `end`.
void release_held(Node& dir, size_t end, Batch& records) {
  if (!dir.walk.held) return;
  const Batch& held = *dir.walk.held;
  for (size_t& next = dir.walk.released; next < std::min(end, held.size()); ++next) {
    records.add(held, held.entries[next]);
  }
}

}  // namespace

Result<UniqueFd> Walker::open(const Node& dir, int parent) {
  if (dir.parent == nullptr) return open_target(scope_.root, kReadDirectory);
  if (dir.walk.loops) return Error{ELOOP};
  if (!dir.is_link) return open_subdirectory(dir, parent);
  if (scope_.root.base.confined) return open_target(confined_target(dir, {}), kReadDirectory);
  return open_at(parent, dir.name.c_str(), kReadDirectory);
}

// A link may lead anywhere inside the root, so it is resolved from there and not from its parent.
Target Walker::confined_target(const Node& dir, std::string_view name) const {
  return {{root_fd_, true, {}, {}}, path_from_root(dir, name)};
}

bool Walker::enter(Node& dir, Result<int> fd, Findings& findings) {
  const bool is_root = dir.parent == nullptr;
  if (!is_root) release_held(*dir.parent, dir.walk.turn, findings.records);
  if (!is_root && !dir.walk.loops) {
    const bool now = !options_.post_order && reports(dir.name, DT_DIR, dir.depth);
    add_directory(findings.records, dir, now ? Role::kEnter : Role::kEnterHidden);
  }
  if (!fd) {
    if (is_root || dir.walk.loops || !has_vanished(fd.code())) {
      add_failure(findings.records, dir, {}, fd.error());
    }
    return false;
  }
  if (is_root) root_fd_ = *fd;
  if (needs_identity()) {
    // Asked of the fd, because the name may have changed hands since it was looked at.
    const Result<FileId> id = identify(*fd);
    if (!id) {
      add_failure(findings.records, dir, {}, id.error().during(Call::kStat));
      return false;
    }
    dir.id = *id;
    if (is_root) root_device_ = id->dev;
    if (scope_.same_file_system && id->dev != root_device_) return false;
  }
  return dir.depth < options_.max_depth;
}

void Walker::visit(Node& dir, int fd, Batch& entries, Error error, Findings& findings) {
  if (options_.order.key != SortKey::kNone) {
    sort(entries, options_.order);
    dir.walk.held = std::make_unique<Batch>();
  }
  Batch& records = dir.walk.held ? *dir.walk.held : findings.records;

  for (Entry& entry : entries.entries) {
    entry.parent = dir.slot;
    const std::string_view name = entries.name(entry);
    if (entry.type != DT_DIR && !needs_look(entry.type)) {
      if (!reports(name, entry.type, dir.depth + 1)) continue;
      if (!options_.stat) {
        records.add(entry, name);
        continue;
      }
    }
    if (stopping) return;
    if (entry.type == DT_DIR && scope_.prune.any_matches(name)) continue;
    Found found{entry, name, {}, false, {}};
    look_at(dir, fd, found);
    if (found.record.type == DT_DIR && entry.type != DT_DIR && scope_.prune.any_matches(name)) {
      continue;
    }
    dispose_of(dir, found, records, findings);
  }
  if (error.code != 0) add_failure(records, dir, {}, error);
}

// Whether d_type alone does not say what to do with an entry.
bool Walker::needs_look(uint8_t type) const {
  return type == DT_UNKNOWN || (type == DT_LNK && options_.follow) ||
         (type == DT_DIR && needs_identity());
}

void Walker::look_at(const Node& dir, int fd, Found& found) const {
  uint8_t& type = found.record.type;
  const bool essential = needs_look(type) && type != DT_LNK;
  if (options_.stat || essential) {
    const Result<Stat> stat = stat_at(fd, found.name.data(), AT_SYMLINK_NOFOLLOW);
    if (stat) {
      found.stat = *stat;
      if (type == DT_UNKNOWN) type = type_of(*stat);
    } else {
      found.record.error = stat.error().during(Call::kLstat);
      if (essential && stat.code() != ENOENT) found.problem = found.record.error;
    }
  }
  if (type == DT_LNK && options_.follow) follow_link(dir, fd, found);
}

void Walker::follow_link(const Node& dir, int fd, Found& found) const {
  const Result<Stat> target = scope_.root.base.confined
                                  ? stat_target(confined_target(dir, found.name), true)
                                  : stat_at(fd, found.name.data(), 0);
  if (target) {
    found.stat = *target;
    found.record.type = type_of(*target);
    found.record.error = {};
    found.followed = true;
  } else if (!has_vanished(target.code())) {
    // A link that leads nowhere, or only to itself, is just a link.
    found.problem = target.error().during(Call::kStat);
  }
}

// Reports the entry, or queues it to be entered, which reports it in its turn.
void Walker::dispose_of(Node& dir, const Found& found, Batch& records, Findings& findings) const {
  const uint32_t depth = dir.depth + 1;
  const bool is_directory = found.record.type == DT_DIR;
  const Stat* shown_stat = options_.stat && found.stat ? &*found.stat : nullptr;

  if (is_directory && found.problem.code == 0) {
    // Only a link can close a loop, which spares most directories the search.
    const bool below_link = found.followed || dir.walk.below_link;
    const bool loops = below_link && found.stat && is_or_is_above(FileId::of(*found.stat), dir);
    const bool foreign =
        scope_.same_file_system && found.stat && found.stat->st_dev != root_device_;
    if (loops || (depth < options_.max_depth && !foreign)) {
      Node& child = findings.descend(dir, found.record, found.name, shown_stat);
      child.is_link = found.followed;
      child.walk.below_link = below_link;
      child.walk.loops = loops;
      child.walk.turn = records.size();
      return;
    }
  }
  if (reports(found.name, found.record.type, depth)) {
    Entry& entry = records.add(found.record, found.name, shown_stat);
    if (is_directory && scope_.asks) entry.role = Role::kPrunable;
  }
  if (found.problem.code != 0) add_failure(records, dir, found.name, found.problem);
}

bool Walker::leave(Node& dir, Result<int>, Findings& findings) {
  release_held(dir, SIZE_MAX, findings.records);
  const bool is_entry = dir.parent != nullptr && !dir.walk.loops;
  if (options_.post_order && is_entry && reports(dir.name, DT_DIR, dir.depth)) {
    add_directory(findings.records, dir, Role::kEntry);
  }
  return false;
}

bool Walker::reports(std::string_view name, uint8_t type, uint32_t depth) const {
  const uint32_t type_bit = uint32_t{1} << std::min<uint8_t>(type, 31);
  return depth >= options_.min_depth && (options_.types & type_bit) != 0 &&
         (!options_.match || options_.match->any_matches(name));
}

}  // namespace posix_dirent
