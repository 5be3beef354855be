#include "posix/traversal/visitors/walker.h"

#include <algorithm>

#include "posix/traversal/common/vanishing.h"

namespace posix_dirent {
namespace {

// The portable resolver opens each directory on the way to a confined link's target before it
// closes the one above.
constexpr size_t kFdsForConfinedLink = 2;

// Without `stat`, few entries of a directory need a lookup. The list starts with room for this
// many.
constexpr size_t kUsualLookups = 4;

// A file system can give any d_type. Those beyond the mask share its last bit.
constexpr uint8_t kLastTypeBit = 31;

}  // namespace

Visitor::Needs Walker::needs() const {
  Needs needs;
  needs.order = options_.order;
  needs.questions = scope_.questions;
  needs.fds_per_thread = options_.follow && is_confined() ? kFdsForConfinedLink : 0;
  return needs;
}

Result<UniqueFd> Walker::open_root(const Target& root) {
  Result<UniqueFd> fd = Visitor::open_root(root);
  if (!fd || !options_.follow || !is_confined()) return fd;
  const Status found = links_.find_root();
  return found ? std::move(fd) : found.error();
}

Result<Entering> Walker::before_open(Node& node, int parent) {
  auto& dir = static_cast<WalkNode&>(node);
  if (dir.awaits_lookup) {
    Lookup entry{dir.record, dir.name};
    look_up(static_cast<WalkNode&>(*dir.parent), parent, entry);
    if (is_out_of_fds(entry.failure.code)) return entry.failure;
    dir.awaits_lookup = false;
    fill_node(dir, entry);
  }
  return dir.is_to_enter ? Entering::kEnter : Entering::kSkip;
}

Result<UniqueFd> Walker::open(const Node& node, int parent) {
  const auto& dir = static_cast<const WalkNode&>(node);
  if (!dir.is_link || !is_confined()) return Visitor::open(dir, parent);
  return open_target(links_.inside_base(dir.real_path), kReadDirectory);
}

Result<Stat> Walker::stat_link_target(const Node& node, int parent) const {
  const auto& dir = static_cast<const WalkNode&>(node);
  if (!is_confined()) return Visitor::stat_link_target(dir, parent);
  return stat_target_uncached(links_.inside_base(dir.real_path));
}

// The identity comes from the fd and not from the lookup. Since then, the name may have been given
// to another directory, and opening it may have set off an automount.
Result<Entering> Walker::after_open(Node& dir, int fd) {
  if (needs_identity()) {
    const Result<FileId> id = dir.id ? dir.id->file : identify(fd);
    if (!id) return id.error().during(Call::kStat);
    if (!dir.id) dir.id = {*id};
    if (dir.is_root()) root_device_ = id->dev;
    if (scope_.same_file_system && id->dev != root_device_) return Entering::kSkip;
  }
  // This applies only to the root, which is opened even with a `max_depth` of 0, to show any error.
  return dir.depth < options_.max_depth ? Entering::kEnter : Entering::kSkip;
}

void Walker::enter(Node& node, const Opening& opening, Findings& findings) {
  auto& dir = static_cast<WalkNode&>(node);
  dir.is_announced = true;
  // The lookup was never made, because the parent could not be reached.
  if (dir.awaits_lookup && options_.stat) {
    const bool has_vanished = opening.outcome == Opening::Outcome::kVanished;
    dir.record.error = {has_vanished ? ENOENT : opening.error.code, Call::kLstat};
  }
  if (!dir.is_to_enter) {
    if (is_reported(dir.name, dir.record.type, dir.depth)) {
      add_directory(findings.records, dir, Role::kEntry);
    }
    if (dir.lookup_failure.code != 0) add_failure(findings.records, dir, {}, dir.lookup_failure);
    return;
  }
  if (!dir.is_root()) {
    const bool is_due =
        !dir.is_loop && !options_.post_order && is_reported(dir.name, DT_DIR, dir.depth);
    add_directory(findings.records, dir, is_due ? Role::kEnter : Role::kEnterHidden);
  }
  if (opening.outcome == Opening::Outcome::kFailed) {
    add_failure(findings.records, dir, {}, opening.error);
  }
}

// The lookups come first, so that they can be made in parallel. Then the entries are dealt with in
// the order of the listing.
size_t Walker::visit(Node& node, int fd, Batch& entries, OnShortage on_shortage,
                     Findings& findings) {
  auto& dir = static_cast<WalkNode&>(node);
  std::vector<Lookup> lookups = look_up_all(dir, fd, entries);
  auto lookup = lookups.begin();
  for (const Entry& entry : entries.entries) {
    const std::string_view name = entries.name(entry);
    if (lookup != lookups.end() && lookup->name.data() == name.data()) {
      if (on_shortage == OnShortage::kStop && is_out_of_fds(lookup->failure.code)) {
        return &entry - entries.entries.data();
      }
      emit_or_queue(dir, *lookup++, findings);
    } else if (entry.type == DT_DIR) {
      Lookup as_listed{entry, name};
      emit_or_queue(dir, as_listed, findings);
    } else if (is_reported(name, entry.type, dir.depth + 1)) {
      findings.records.add(entry, name);
    }
  }
  return entries.size();
}

// Returns a Lookup for each entry that needs one now, in their order. It also sets every entry's
// `parent`. A directory that is or may be pruned gets none, because it could be a dead mount.
std::vector<Lookup> Walker::look_up_all(WalkNode& dir, int fd, Batch& entries) {
  std::vector<Lookup> lookups;
  for (Entry& entry : entries.entries) {
    entry.parent = dir.slot;
    if (!options_.stat && !needs_stat_to_descend(entry.type)) continue;
    const std::string_view name = entries.name(entry);
    if (lookup_awaits_answer(entry.type) || scope_.prunes(entry.type, name)) continue;
    if (lookups.empty()) lookups.reserve(options_.stat ? entries.size() : kUsualLookups);
    lookups.push_back({entry, name});
  }
  context.threads->spread(lookups.size(), [&](size_t i) {
    if (!context.stopping) look_up(dir, fd, lookups[i]);
  });
  return lookups;
}

// Whether an entry's d_type alone does not say whether to enter it.
bool Walker::needs_stat_to_descend(uint8_t type) const {
  return type == DT_UNKNOWN || (type == DT_LNK && options_.follow) ||
         (type == DT_DIR && needs_identity());
}

// Whether an entry needs a lookup, but not before the consumer has said that it is not pruned. With
// `stat`, a function is given the stat, so its question cannot come first.
bool Walker::lookup_awaits_answer(uint8_t type) const {
  if (type != DT_DIR || !scope_.asks()) return false;
  return options_.stat ? scope_.questions == Questions::kByName : needs_stat_to_descend(type);
}

void Walker::look_up(WalkNode& dir, int fd, Lookup& entry) {
  uint8_t& type = entry.record.type;
  // If the descent depends on this lstat, a failure could hide a tree. So it is an error unless the
  // entry has vanished. For a link, the descent depends on the stat of its target instead.
  const bool decides_descent = needs_stat_to_descend(type) && type != DT_LNK;
  if (options_.stat || decides_descent) {
    const char* name = entry.name.data();
    Result<Stat> stat = stat_function_(fd, name, AT_SYMLINK_NOFOLLOW);
    const Error first_error = stat.error().during(Call::kLstat);
    if (!stat && decides_descent) {
      stat = stat_listed_again(context, {dir, fd, name}, first_error, stat_function_);
    }
    if (stat) {
      entry.stat = *stat;
      type = type_of(*stat);
    } else if (stat.code() == kVanished) {
      entry.record.error = first_error;
    } else {
      entry.record.error = {stat.code(), Call::kLstat};
      if (decides_descent) entry.failure = entry.record.error;
    }
  }
  if (type == DT_LNK && options_.follow) links_.follow(dir, fd, entry);
  // A directory can be its own ancestor only if a link has been followed on the way to it.
  const bool may_be_loop = type == DT_DIR && entry.stat && (entry.is_followed || dir.is_below_link);
  entry.is_loop = may_be_loop && links_.leads_to_ancestor(dir, fd, entry);
}

// Adds the entry's record, or else queues it as a subdirectory, which is reported in its turn.
void Walker::emit_or_queue(WalkNode& dir, Lookup& entry, Findings& findings) const {
  const uint8_t type = entry.record.type;
  if (scope_.prunes(type, entry.name)) return;
  const bool is_asked_about = type == DT_DIR && scope_.asks();
  const bool awaits_lookup = !entry.stat && lookup_awaits_answer(type);
  // A pruned directory is no error, so a failure has to wait in a node for the answer too.
  const bool failure_awaits_answer = is_asked_about && entry.failure.code != 0;
  if (is_to_enter(dir, entry) || awaits_lookup || failure_awaits_answer) {
    WalkNode& child = findings.add_subdirectory(dir, entry.record, entry.name);
    fill_node(child, entry);
    child.awaits_lookup = awaits_lookup;
    return;
  }

  // The consumer is asked even about a directory that is not entered, but nothing waits for that.
  const bool is_due = is_reported(entry.name, type, dir.depth + 1);
  if (is_due || is_asked_about) {
    const Stat* stat = options_.stat && entry.stat ? &*entry.stat : nullptr;
    Entry& record = findings.records.add(entry.record, entry.name, stat);
    if (is_asked_about) record.role = is_due ? Role::kPrunable : Role::kPrunableHidden;
  }
  if (entry.failure.code != 0) add_failure(findings.records, dir, entry.name, entry.failure);
}

void Walker::fill_node(WalkNode& child, Lookup& entry) const {
  const auto& dir = static_cast<const WalkNode&>(*child.parent);
  child.record = entry.record;
  if (options_.stat && entry.stat) child.stat = std::make_unique<Stat>(*entry.stat);
  child.is_link = entry.is_followed;
  child.is_loop = entry.is_loop;
  child.is_below_link = entry.is_followed || dir.is_below_link;
  child.is_to_enter = is_to_enter(dir, entry);
  child.real_path = std::move(entry.real_path);
  child.lookup_failure = entry.failure;
}

// A loop counts as a directory to enter, because the attempt to open it is what reports ELOOP.
bool Walker::is_to_enter(const WalkNode& dir, const Lookup& entry) const {
  if (entry.record.type != DT_DIR || entry.failure.code != 0) return false;
  const bool is_on_other_device =
      scope_.same_file_system && entry.stat && entry.stat->st_dev != root_device_;
  return entry.is_loop || (dir.depth + 1 < options_.max_depth && !is_on_other_device);
}

AfterLeave Walker::leave(Node& node, Result<int> /* parent */, Findings& findings) {
  auto& dir = static_cast<WalkNode&>(node);
  links_.forget(dir);
  if (dir.failure.code != 0) add_failure(findings.records, dir, {}, dir.failure);
  const bool is_unreported = options_.post_order && dir.is_to_enter && !dir.is_loop;
  if (is_unreported && !dir.is_root() && is_reported(dir.name, DT_DIR, dir.depth)) {
    add_directory(findings.records, dir, Role::kEntry);
  }
  return AfterLeave::kFinish;
}

// Whether an entry passes the options that filter the output without affecting the descent.
bool Walker::is_reported(std::string_view name, uint8_t type, uint32_t depth) const {
  const uint32_t type_bit = uint32_t{1} << std::min(type, kLastTypeBit);
  return depth >= options_.min_depth && (options_.types & type_bit) != 0 &&
         (!options_.match || options_.match->any_matches(name));
}

}  // namespace posix_dirent
