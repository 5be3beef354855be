#include "posix/traversal/common/vanishing.h"

namespace posix_dirent {
namespace {

using Suspects = Node::MissingEntries::Suspects;

// A name that is being removed and made again can look present and absent by turns, but not at
// just the wrong moments this often.
constexpr int kRounds = 16;

template <class Note>
Status list_again(StepContext& context, int fd, Note note) {
  Result<UniqueFd> own = context.with_room([&] { return open_at(fd, ".", kReadDirectory); });
  if (!own) return own.code() == ENOENT && is_removed(fd) ? Status(Ok{}) : own.error();
  platform::DirReader reader(std::move(*own));
  Batch batch;
  for (Result<Rest> rest = Rest::kMore; *rest == Rest::kMore; batch.clear()) {
    rest = context.stopping ? Error{ECANCELED} : reader.read(batch, kBatchSize);
    if (!rest) return rest.error();
    for (const Entry& entry : batch.entries) note(batch.name(entry));
  }
  return Ok{};
}

// Leaves in `suspects` the ghosts: those that keep being listed, and keep failing.
Status find_ghosts(StepContext& context, int fd, Suspects& suspects) {
  for (int round = 0; round < kRounds && !suspects.empty(); ++round) {
    Suspects ghosts;
    const Status listed = list_again(context, fd, [&](std::string_view name) {
      const auto found = suspects.find(name);
      if (found == suspects.end()) return;
      const bool is_back = found->second.call == Call::kLstat &&
                           stat_at(fd, name.data(), AT_SYMLINK_NOFOLLOW).code() == 0;
      if (!is_back) ghosts.insert(*found);
    });
    if (!listed) return listed;
    suspects = std::move(ghosts);
  }
  return Ok{};
}

// After a call on `entry` has failed with `error`: kVanished, or the error to report. Unless the
// call was kLstat, an entry that is still listed keeps its error even if it can be looked up.
Error doubt(StepContext& context, const Listed& entry, Error error) {
  const std::lock_guard lock(context.spare_fd);
  if (!entry.dir.missing) entry.dir.missing = std::make_unique<Node::MissingEntries>();
  Node::MissingEntries& doubts = *entry.dir.missing;
  if (!doubts.is_changing) {
    const Result<Stat> stat = stat_fd(entry.fd);
    if (!stat && !may_have_vanished(stat.code())) return stat.error();
    if (!doubts.first_stat) doubts.first_stat = *stat;
    doubts.is_changing = !stat || !has_same_ctime(*stat, *doubts.first_stat);
  }
  if (doubts.is_changing) {
    doubts.waiting.emplace(entry.name, error);
    return {kVanished};
  }
  if (doubts.beside_ghost.count(entry.name) != 0) return error;

  Suspects suspects{{entry.name, error}};
  Status found = find_ghosts(context, entry.fd, suspects);
  if (may_have_vanished(found.code()) || is_out_of_fds(found.code())) {
    // The step that leaves the directory can ask its parent whether it has gone, and wait for fds.
    doubts.waiting.emplace(entry.name, error);
    return {kVanished};
  }
  if (!found) return found.error();
  if (suspects.empty()) return {kVanished};
  found = list_again(context, entry.fd, [&](auto name) { doubts.beside_ghost.emplace(name); });
  return found || is_out_of_fds(found.code()) ? error : found.error();
}

}  // namespace

Error list_doubts_again(StepContext& context, Node& dir, int fd) {
  const std::lock_guard lock(context.spare_fd);
  if (!dir.missing) dir.missing = std::make_unique<Node::MissingEntries>();
  Error error = find_ghosts(context, fd, dir.missing->waiting).error().during(Call::kReaddir);
  if (error.code == 0) error = dir.failure;
  dir.missing->is_removed = may_have_vanished(error.code) && is_removed(fd);
  return error;
}

bool has_vanished(StepContext& context, Node& dir, int fd, Error error) {
  // A handle can also go stale while its directory stays, so a new one must have a new number.
  const Result<Stat> heir =
      dir.missing->is_removed ? stat_at(fd, dir.name.c_str(), AT_SYMLINK_NOFOLLOW) : error;
  if (heir && !dir.is_link && heir->st_ino != dir.record.ino) return true;
  return doubt(context, {*dir.parent, fd, dir.name.c_str()}, error).code == kVanished;
}

void report_doubts(Node& dir, Findings& findings) {
  for (const auto& [name, error] : dir.missing->waiting) {
    add_failure(findings.records, dir, name, error);
  }
}

Result<Stat> stat_listed(StepContext& context, const Listed& entry, decltype(&stat_at) how) {
  Result<Stat> stat = how(entry.fd, entry.name, AT_SYMLINK_NOFOLLOW);
  if (!may_have_vanished(stat.code())) return stat;
  const Error verdict = doubt(context, entry, stat.error().during(Call::kLstat));
  if (verdict.code != kVanished) return verdict;
  stat = how(entry.fd, entry.name, AT_SYMLINK_NOFOLLOW);
  if (!may_have_vanished(stat.code())) return stat;
  // Not every file system shows a change in the directory's times.
  const std::lock_guard lock(context.spare_fd);
  entry.dir.missing->is_changing = true;
  return verdict;
}

Result<UniqueFd> open_listed(StepContext& context, const Listed& entry, bool follow) {
  for (int round = 0;; ++round) {
    Result<UniqueFd> fd = open_at(entry.fd, entry.name, kReadDirectory | (follow ? 0 : O_NOFOLLOW));
    if (!may_have_vanished(fd.code()) && !may_be_link(fd.code())) return fd;
    // A network file system may have answered every lookup from its cache.
    if (round == kRounds) return doubt(context, entry, fd.error().during(Call::kOpendir));

    Result<Stat> stat = stat_listed(context, entry);
    if (stat && follow && S_ISLNK(stat->st_mode)) {
      stat = stat_at(entry.fd, entry.name, 0);
      if (leads_nowhere(stat.code())) return Error{kVanished};
    }
    if (!stat) return stat.error().during({});
    if (!S_ISDIR(stat->st_mode)) return Error{kVanished};
  }
}

}  // namespace posix_dirent
