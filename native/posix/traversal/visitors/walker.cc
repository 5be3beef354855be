#include "posix/traversal/visitors/walker.h"

#include <algorithm>

#include "posix/files/inspect.h"
#include "posix/paths/realpath.h"
#include "posix/system/path.h"
#include "posix/traversal/common/vanishing.h"

namespace posix_dirent {
namespace {

// More links than this in a row are taken for a cycle. The kernel gives up much sooner.
constexpr int kLinksInCycle = 256;

}  // namespace

Visitor::Needs Walker::needs() const {
  Needs needs;
  needs.order = options_.order;
  needs.questions = scope_.questions;
  // Resolving a link under confinement goes hand over hand.
  needs.fds_per_thread = options_.follow && confined() ? 2 : 0;
  return needs;
}

Result<Entering> Walker::before_open(Node& node, int parent) {
  auto& dir = static_cast<Directory&>(node);
  if (dir.awaits_stat) {
    Found found{dir.record, dir.name};
    stat_entry(static_cast<Directory&>(*dir.parent), parent, found);
    if (is_out_of_fds(found.problem.code)) return found.problem;
    dir.awaits_stat = false;
    describe(dir, found);
  }
  return dir.is_entered ? Entering::kEnter : Entering::kSkip;
}

Result<UniqueFd> Walker::open(const Node& node, int parent) {
  const auto& dir = static_cast<const Directory&>(node);
  if (!dir.is_link || !confined()) return Visitor::open(dir, parent);
  return open_target(inside_root(dir.real_path), kReadDirectory);
}

Result<Stat> Walker::stat_link_target(const Node& node, int parent) const {
  const auto& dir = static_cast<const Directory&>(node);
  if (!confined()) return Visitor::stat_link_target(dir, parent);
  return stat_target_uncached(inside_root(dir.real_path));
}

// Asks the fd which directory it is: the name may have changed hands since it was looked at.
Result<Entering> Walker::after_open(Node& dir, int fd) {
  if (needs_identity()) {
    const Result<FileId> id = dir.id ? dir.id->file : identify(fd);
    if (!id) return id.error().during(Call::kStat);
    if (!dir.id) dir.id = {*id};
    if (dir.is_root()) root_device_ = id->dev;
    if (scope_.same_file_system && id->dev != root_device_) return Entering::kSkip;
  }
  return dir.depth < options_.max_depth ? Entering::kEnter : Entering::kSkip;
}

void Walker::enter(Node& node, const Opening& opening, Findings& findings) {
  auto& dir = static_cast<Directory&>(node);
  dir.is_announced = true;
  if (dir.awaits_stat && options_.stat) {
    const bool has_vanished = opening.outcome == Opening::Outcome::kVanished;
    dir.record.error = {has_vanished ? ENOENT : opening.error.code, Call::kLstat};
  }
  if (!dir.is_entered) {
    if (reports(dir.name, dir.record.type, dir.depth)) {
      add_directory(findings.records, dir, Role::kEntry);
    }
    if (dir.problem.code != 0) add_failure(findings.records, dir, {}, dir.problem);
    return;
  }
  if (!dir.is_root()) {
    const bool now = !dir.is_loop && !options_.post_order && reports(dir.name, DT_DIR, dir.depth);
    add_directory(findings.records, dir, now ? Role::kEnter : Role::kEnterHidden);
  }
  if (opening.outcome == Opening::Outcome::kFailed) {
    add_failure(findings.records, dir, {}, opening.error);
  }
}

size_t Walker::visit(Node& node, int fd, Batch& entries, OnShortage on_shortage,
                     Findings& findings) {
  auto& dir = static_cast<Directory&>(node);
  // A pruned directory may be a dead mount, so it is not even looked at.
  const auto looks_now = [&](const Entry& entry) {
    if (!options_.stat && !needs_stat(entry.type)) return false;
    return !awaits_answer(entry.type) && !scope_.prunes(entry.type, entries.name(entry));
  };
  std::vector<Found> looked;
  for (Entry& entry : entries.entries) {
    entry.parent = dir.slot;
    if (!looks_now(entry)) continue;
    if (looked.empty()) looked.reserve(options_.stat ? entries.size() : 4);
    looked.push_back({entry, entries.name(entry)});
  }
  context.threads->spread(looked.size(), [&](size_t i) {
    if (!context.stopping) stat_entry(dir, fd, looked[i]);
  });

  auto next = looked.begin();
  for (const Entry& entry : entries.entries) {
    const std::string_view name = entries.name(entry);
    if (next != looked.end() && next->name.data() == name.data()) {
      if (on_shortage == OnShortage::kStop && is_out_of_fds(next->problem.code)) {
        return &entry - entries.entries.data();
      }
      emit_or_queue(dir, *next++, findings);
    } else if (entry.type == DT_DIR) {
      Found found{entry, name};
      emit_or_queue(dir, found, findings);
    } else if (reports(name, entry.type, dir.depth + 1)) {
      findings.records.add(entry, name);
    }
  }
  return entries.size();
}

// Whether d_type alone does not say what to do with an entry.
bool Walker::needs_stat(uint8_t type) const {
  return type == DT_UNKNOWN || (type == DT_LNK && options_.follow) ||
         (type == DT_DIR && needs_identity());
}

// Whether the look at an entry has to wait until the consumer has said that it is not pruned.
bool Walker::awaits_answer(uint8_t type) const {
  return type == DT_DIR && scope_.asks() &&
         (options_.stat ? scope_.questions == Questions::kByName : needs_stat(type));
}

void Walker::stat_entry(Directory& dir, int fd, Found& found) {
  uint8_t& type = found.record.type;
  const bool essential = needs_stat(type) && type != DT_LNK;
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
  // Only a link can close a loop, which spares most directories the search.
  found.loops = type == DT_DIR && found.stat && (found.followed || dir.below_link) &&
                leads_back(dir, fd, found);
}

// A link that leads nowhere, or only to itself, is just a link.
void Walker::follow_link(Directory& dir, int fd, Found& found) {
  Result<Stat> target =
      confined() ? stat_confined_link(dir, found) : stat_(fd, found.name.data(), 0);
  if (may_be_gone(target.code()) && !leads_nowhere(target.code())) {
    if (stat_listed(context, {dir, fd, found.name.data()}).code() == kVanished) return;
    target = confined() ? stat_confined_link(dir, found) : stat_(fd, found.name.data(), 0);
  }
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
    const Result<std::string> end =
        expand_links(confined() ? context.root_fd : fd, confined(), path, kLinksInCycle);
    if (end.code() == ELOOP || leads_nowhere(end.code())) return;
    if (is_out_of_fds(end.code())) target = end.error();
  }
  found.problem = target.error().during(Call::kStat);
}

// A link may lead anywhere inside the root, so it is resolved from there and not from its parent.
Result<Stat> Walker::stat_confined_link(const Directory& dir, Found& found) const {
  const std::string path = real_path_of(dir, found.name);
  const Result<Stat> target = stat_target(inside_root(path), true);
  if (!target || !S_ISDIR(target->st_mode)) return target;
  Result<std::string> real = expand_links(context.root_fd, true, path, kMostLinks);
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

// Whether `id` is that of `dir` or of one above it. A search to the top each time would be
// quadratic.
bool Walker::is_above(const Directory& dir, FileId id) {
  Lock lock(mutex_);
  for (const auto* node = &dir; node != nullptr && !std::exchange(node->is_indexed, true);
       node = static_cast<const Directory*>(node->parent)) {
    entered_.emplace(node->id->file.dev, node->id->file.ino, node->depth);
  }
  const auto first = entered_.lower_bound({id.dev, id.ino, 0});
  if (first == entered_.end()) return false;
  const auto [dev, ino, least_depth] = *first;
  lock.unlock();
  if (FileId{dev, ino} != id) return false;
  for (const Node* node = &dir; node != nullptr && node->depth >= least_depth;
       node = node->parent) {
    if (node->id->file == id) return true;
  }
  return false;
}

// Whether the directory `found` is `dir` or one above it. Where a directory has the same number as
// its own parent, numbers say nothing, and loops are left to the LoopGuard.
bool Walker::leads_back(const Directory& dir, int fd, const Found& found) {
  const FileId id = FileId::of(*found.stat);
  if (!is_above(dir, id)) return false;
  if (!found.followed) return dir.id->file != id;
  if (confined() && found.real_path == "./") return true;

  const Result<Stat> above =
      confined() ? stat_target(inside_root(std::string(split_last(found.real_path).parent)), true)
                 : stat_at(fd, (std::string(found.name) + "/..").c_str(), 0);
  if (!above || FileId::of(*above) != id) return true;
  // The top of all is its own parent.
  const Result<bool> top = is_top(*above);
  return !top || *top;
}

// A loop counts as entered, since that is where it fails.
bool Walker::is_to_enter(const Directory& dir, const Found& found) const {
  if (found.record.type != DT_DIR || found.problem.code != 0) return false;
  const bool foreign = scope_.same_file_system && found.stat && found.stat->st_dev != root_device_;
  return found.loops || (dir.depth + 1 < options_.max_depth && !foreign);
}

void Walker::describe(Directory& child, Found& found) const {
  const auto& dir = static_cast<const Directory&>(*child.parent);
  child.record = found.record;
  if (options_.stat && found.stat) child.stat = std::make_unique<Stat>(*found.stat);
  child.is_link = found.followed;
  child.is_loop = found.loops;
  child.below_link = found.followed || dir.below_link;
  child.is_entered = is_to_enter(dir, found);
  child.real_path = std::move(found.real_path);
  child.problem = found.problem;
}

// Reports the entry, or queues it as a subdirectory, which reports it in its turn.
void Walker::emit_or_queue(Directory& dir, Found& found, Findings& findings) const {
  const uint8_t type = found.record.type;
  if (scope_.prunes(type, found.name)) return;
  const bool is_asked = type == DT_DIR && scope_.asks();
  const bool awaits_stat = !found.stat && awaits_answer(type);
  if (is_to_enter(dir, found) || awaits_stat || (is_asked && found.problem.code != 0)) {
    Directory& child = findings.add_subdirectory(dir, found.record, found.name);
    describe(child, found);
    child.awaits_stat = awaits_stat;
    return;
  }
  const bool is_reported = reports(found.name, type, dir.depth + 1);
  if (is_reported || is_asked) {
    const Stat* stat = options_.stat && found.stat ? &*found.stat : nullptr;
    Entry& entry = findings.records.add(found.record, found.name, stat);
    if (is_asked) entry.role = is_reported ? Role::kPrunable : Role::kPrunableHidden;
  }
  if (found.problem.code != 0) add_failure(findings.records, dir, found.name, found.problem);
}

AfterLeave Walker::leave(Node& node, Result<int>, Findings& findings) {
  auto& dir = static_cast<Directory&>(node);
  if (dir.is_indexed) {
    const Lock lock(mutex_);
    entered_.erase(entered_.find({dir.id->file.dev, dir.id->file.ino, dir.depth}));
  }
  if (dir.failure.code != 0) add_failure(findings.records, dir, {}, dir.failure);
  const bool is_entry = !dir.is_root() && !dir.is_loop && dir.is_entered;
  if (options_.post_order && is_entry && reports(dir.name, DT_DIR, dir.depth)) {
    add_directory(findings.records, dir, Role::kEntry);
  }
  return AfterLeave::kFinish;
}

bool Walker::reports(std::string_view name, uint8_t type, uint32_t depth) const {
  const uint32_t type_bit = uint32_t{1} << std::min<uint8_t>(type, 31);
  return depth >= options_.min_depth && (options_.types & type_bit) != 0 &&
         (!options_.match || options_.match->any_matches(name));
}

}  // namespace posix_dirent
