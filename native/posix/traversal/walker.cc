#include "posix/traversal/walker.h"

#include <algorithm>

#include "posix/files/inspect.h"
#include "posix/paths/realpath.h"
#include "posix/system/path.h"
#include "posix/traversal/vanishing.h"

namespace posix_dirent {
namespace {

// More links than this in a row are taken for a cycle. The kernel gives up much sooner.
constexpr int kLinksInCycle = 256;

}  // namespace

// Lets out the held records up to index `end`.
void Walker::Directory::release_held(size_t end, Batch& records) {
  if (!held) return;
  for (; released < std::min(end, held->size()); ++released) {
    records.add(*held, held->entries[released]);
  }
}

Visitor::Needs Walker::needs() const {
  Needs needs;
  needs.ordered = options_.order.key != SortKey::kNone;
  needs.asks = scope_.asks;
  // Resolving a link under confinement goes hand over hand.
  needs.fds_per_step = options_.follow && confined() ? 2 : 0;
  return needs;
}

Result<UniqueFd> Walker::open_root(const Target& root) {
  Result<UniqueFd> fd = open_target(root, kReadDirectory);
  if (fd) root_fd_ = fd->get();
  return fd;
}

Result<UniqueFd> Walker::open(const Node& node, int parent) {
  const auto& dir = static_cast<const Directory&>(node);
  if (!dir.is_link || !confined()) {
    return open_listed(context, {*dir.parent, parent, dir.name.c_str()}, dir.is_link);
  }
  Result<UniqueFd> fd = open_target(inside_root(dir.real_path), kReadDirectory);
  if (!leads_nowhere(fd.code())) return fd;
  const Result<Stat> stat = stat_target(inside_root(dir.real_path), true);
  const bool is_gone = stat ? !S_ISDIR(stat->st_mode) : leads_nowhere(stat.code());
  return is_gone ? Error{kVanished} : fd.error();
}

bool Walker::enter(Node& node, Result<int> fd, Findings& findings) {
  auto& dir = static_cast<Directory&>(node);
  if (!dir.is_root()) {
    static_cast<Directory*>(dir.parent)->release_held(dir.turn, findings.records);
    const bool now = !dir.loops && !options_.post_order && reports(dir.name, DT_DIR, dir.depth);
    add_directory(findings.records, dir, now ? Role::kEnter : Role::kEnterHidden);
    dir.announced = true;
  }
  if (!fd) {
    if (fd.code() != kVanished) add_failure(findings.records, dir, {}, fd.error());
    return false;
  }
  if (needs_identity()) {
    // Asked of the fd, because the name may have changed hands since it was looked at.
    const Result<FileId> id = dir.id ? *dir.id : identify(*fd);
    if (!id) {
      add_failure(findings.records, dir, {}, id.error().during(Call::kStat));
      return false;
    }
    dir.id = *id;
    if (dir.is_root()) root_device_ = id->dev;
    if (scope_.same_file_system && id->dev != root_device_) return false;
  }
  return dir.depth < options_.max_depth;
}

void Walker::visit(Node& node, int fd, Batch& entries, Error error, Findings& findings) {
  auto& dir = static_cast<Directory&>(node);
  if (options_.order.key != SortKey::kNone && !context.stopping) {
    sort(entries, options_.order);
    dir.held = std::make_unique<Batch>();
  }
  Batch& records = dir.held ? *dir.held : findings.records;

  for (Entry& entry : entries.entries) {
    entry.parent = dir.slot;
    const std::string_view name = entries.name(entry);
    if (entry.type != DT_DIR && !options_.stat && !needs_look(entry.type)) {
      if (reports(name, entry.type, dir.depth + 1)) records.add(entry, name);
      continue;
    }
    if (context.stopping) return;
    // A pruned directory may be a dead mount, so it is not even looked at.
    const bool is_pruned = scope_.prune.any_matches(name);
    if (is_pruned && entry.type == DT_DIR) continue;
    Found found{entry, name, {}, false, {}, {}};
    look_at(dir, fd, found);
    if (is_pruned && found.record.type == DT_DIR) continue;
    dispose_of(dir, fd, found, records, findings);
  }
  if (error.code != 0) add_failure(records, dir, {}, error);
}

// Whether d_type alone does not say what to do with an entry.
bool Walker::needs_look(uint8_t type) const {
  return type == DT_UNKNOWN || (type == DT_LNK && options_.follow) ||
         (type == DT_DIR && needs_identity());
}

void Walker::look_at(Directory& dir, int fd, Found& found) {
  uint8_t& type = found.record.type;
  const bool essential = needs_look(type) && type != DT_LNK;
  if (options_.stat || essential) {
    const char* name = found.name.data();
    const Result<Stat> stat = essential ? stat_listed(context, {dir, fd, name}, stat_)
                                        : stat_(fd, name, AT_SYMLINK_NOFOLLOW);
    if (stat) {
      found.stat = *stat;
      type = type_of(*stat);
    } else {
      const bool vanished = stat.code() == kVanished;
      found.record.error = {vanished ? ENOENT : stat.code(), Call::kLstat};
      if (essential && !vanished) found.problem = found.record.error;
    }
  }
  if (type == DT_LNK && options_.follow) follow_link(dir, fd, found);
}

// A link that leads nowhere, or only to itself, is just a link.
void Walker::follow_link(const Directory& dir, int fd, Found& found) {
  const Result<Stat> target = context.with_room([&] {
    return confined() ? stat_confined_link(dir, found) : stat_(fd, found.name.data(), 0);
  });
  if (target) {
    found.stat = *target;
    found.record.type = type_of(*target);
    found.record.error = {};
    found.followed = true;
    return;
  }
  if (leads_nowhere(target.code())) return;
  if (target.code() == ELOOP) {
    // That is also the answer to a long chain, and to any link on a nosymfollow mount.
    const std::lock_guard lock(context.spare_fd);
    const std::string path = confined() ? real_path_of(dir, found.name) : std::string(found.name);
    const Result<std::string> end = context.with_room(
        [&] { return expand_links(confined() ? root_fd_ : fd, confined(), path, kLinksInCycle); });
    if (end.code() == ELOOP || leads_nowhere(end.code())) return;
  }
  found.problem = target.error().during(Call::kStat);
}

// A link may lead anywhere inside the root, so it is resolved from there and not from its parent.
Result<Stat> Walker::stat_confined_link(const Directory& dir, Found& found) const {
  const std::string path = real_path_of(dir, found.name);
  const Result<Stat> target = stat_target(inside_root(path), true);
  if (!target || !S_ISDIR(target->st_mode)) return target;
  Result<std::string> real = expand_links(root_fd_, true, path, kMostLinks);
  if (!real) return real.error();
  found.real_path = std::move(*real);
  return target;
}

// The way from the root to `name` in `dir`. The links that led to `dir` are left out of it, or they
// would add up to the limit of one resolution.
std::string Walker::real_path_of(const Directory& dir, std::string_view name) {
  // Built backwards, then turned round.
  std::string path(name.rbegin(), name.rend());
  for (const Node* node = &dir; !node->is_root(); node = node->parent) {
    const std::string& part =
        node->is_link ? static_cast<const Directory*>(node)->real_path : node->name;
    path.append("/").append(part.rbegin(), part.rend());
    if (node->is_link) break;
  }
  std::reverse(path.begin(), path.end());
  return path;
}

// Whether the directory `found` is `dir` or one above it. Where a directory has the same number as
// its own parent, numbers say nothing, and loops are left to the LoopGuard.
bool Walker::leads_back(const Directory& dir, int fd, const Found& found) const {
  const FileId id = FileId::of(*found.stat);
  const Node* twin = &dir;
  while (twin != nullptr && twin->id != id) twin = twin->parent;
  if (twin == nullptr) return false;
  if (!found.followed) return dir.id != id;
  if (confined() && found.real_path == "./") return true;

  const Result<Stat> above =
      confined() ? stat_target(inside_root(std::string(split_last(found.real_path).parent)), true)
                 : stat_at(fd, (std::string(found.name) + "/..").c_str(), 0);
  if (!above || FileId::of(*above) != id) return true;
  // The top of all is its own parent.
  const Result<bool> top = is_top(*above);
  return !top || *top;
}

// Reports the entry, or queues it to be entered, which reports it in its turn.
void Walker::dispose_of(Directory& dir, int fd, Found& found, Batch& records,
                        Findings& findings) const {
  const uint32_t depth = dir.depth + 1;
  const bool is_directory = found.record.type == DT_DIR;
  const Stat* shown_stat = options_.stat && found.stat ? &*found.stat : nullptr;

  if (is_directory && found.problem.code == 0) {
    // Only a link can close a loop, which spares most directories the search.
    const bool below_link = found.followed || dir.below_link;
    const bool loops = below_link && found.stat && leads_back(dir, fd, found);
    const bool foreign =
        scope_.same_file_system && found.stat && found.stat->st_dev != root_device_;
    if (loops || (depth < options_.max_depth && !foreign)) {
      Directory& child = findings.descend(dir, found.record, found.name, shown_stat);
      child.is_link = found.followed;
      child.loops = loops;
      child.below_link = below_link;
      child.real_path = std::move(found.real_path);
      child.turn = records.size();
      return;
    }
  }
  if (reports(found.name, found.record.type, depth)) {
    Entry& entry = records.add(found.record, found.name, shown_stat);
    if (is_directory && scope_.asks) entry.role = Role::kPrunable;
  }
  if (found.problem.code != 0) add_failure(records, dir, found.name, found.problem);
}

bool Walker::leave(Node& node, Result<int>, Findings& findings) {
  auto& dir = static_cast<Directory&>(node);
  dir.release_held(SIZE_MAX, findings.records);
  const bool is_entry = !dir.is_root() && !dir.loops;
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
