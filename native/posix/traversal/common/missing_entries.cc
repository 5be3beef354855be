#include "posix/traversal/common/missing_entries.h"

#include "posix/platform/platform.h"

namespace posix_dirent {
namespace {

// An entry is a ghost if this many listings in a row have it, and each time its lookup fails. A
// name that is being removed and made again can do that a few times, but not this often.
constexpr int kListingsForGhost = 16;

// Calls `on_name` for each entry of the directory `fd`, which is read through an fd of its own.
template <class OnName>
Status list_again(const StepContext& context, int fd, OnName on_name) {
  Result<UniqueFd> own = open_at(fd, ".", kReadDirectory);
  if (!own) return own.error();
  platform::DirReader reader(std::move(*own));
  Batch batch;
  for (Result<Rest> rest = Rest::kMore; *rest == Rest::kMore; batch.clear()) {
    rest = context.stopping ? Error{ECANCELED} : reader.read(batch, kBatchSize);
    if (!rest) return rest.error();
    for (const Entry& entry : batch.entries) on_name(batch.name(entry));
  }
  return Ok{};
}

// Either kind of lstat may be the one that has failed, so both have to succeed.
bool can_look_up(int fd, const char* name) {
  return stat_at(fd, name, AT_SYMLINK_NOFOLLOW) &&
         platform::stat_uncached(fd, name, AT_SYMLINK_NOFOLLOW);
}

// Whether a directory that cannot be listed any more has been removed, and its entries with it. The
// lookup of an entry tells that from a handle that has only gone stale, which gives ESTALE.
bool has_lost_all_entries(int fd, const std::string& entry, Error listing_error) {
  return says_removed(listing_error.code) && reports_removal(fd) &&
         platform::stat_uncached(fd, entry.c_str(), AT_SYMLINK_NOFOLLOW).code() == ENOENT;
}

// Removes from `suspects` the entries that have vanished, which leaves the ghosts.
Status keep_ghosts(const StepContext& context, int fd, MissingEntries::Errors& suspects) {
  for (int listing = 0; listing < kListingsForGhost && !suspects.empty(); ++listing) {
    MissingEntries::Errors still_failing;
    bool may_be_race = false;
    const Status listed = list_again(context, fd, [&](std::string_view name) {
      const auto suspect = suspects.find(name);
      if (suspect == suspects.end()) return;
      const Error error = suspect->second;
      const bool was_not_found = error.code == ENOENT && error.call == Call::kLstat;
      if (was_not_found && can_look_up(fd, name.data())) return;
      still_failing.insert(*suspect);
      may_be_race = may_be_race || says_removed(error.code);
    });
    if (!listed) {
      if (!has_lost_all_entries(fd, suspects.begin()->first, listed.error())) return listed;
      still_failing.clear();
    }
    suspects = std::move(still_failing);
    // A failing disk or server can take long over each answer, so it is not asked again and again.
    if (!may_be_race) break;
  }
  return Ok{};
}

}  // namespace

bool reports_removal(int fd, bool (*counts)(int code)) {
  const Result<Stat> stat = platform::stat_uncached(fd, ".", 0);
  return stat ? stat->st_nlink == 0 : counts(stat.code());
}

Error MissingEntries::check(const StepContext& context, int fd, const char* name, Error error) {
  if (!is_changing_) {
    const Result<Stat> stat = stat_fd(fd);
    if (!stat && !may_be_gone(stat.code())) return stat.error();
    if (!first_stat_) first_stat_ = *stat;
    is_changing_ = !stat || !has_same_ctime(*stat, *first_stat_);
  }
  // A step that is requeued can bring the same entry again, and its error must come only once.
  if (is_changing_ || deferred_.count(name) != 0) return defer(name, error);
  if (names_beside_ghost_.count(name) != 0) return error;

  Errors suspects{{name, error}};
  Status listed = keep_ghosts(context, fd, suspects);
  // The step that leaves the directory can find out whether the directory itself has vanished, and
  // can be requeued until there is an fd for the listing.
  if (may_be_gone(listed.code()) || is_out_of_fds(listed.code())) return defer(name, error);
  if (!listed) return listed.error();
  if (suspects.empty()) return {kVanished};

  listed = list_again(context, fd, [&](auto other) { names_beside_ghost_.emplace(other); });
  return listed || is_out_of_fds(listed.code()) ? error : listed.error();
}

Error MissingEntries::defer(const char* name, Error error) {
  deferred_.emplace(name, error);
  return {kVanished};
}

Status MissingEntries::check_deferred(const StepContext& context, int fd) {
  return keep_ghosts(context, fd, deferred_);
}

}  // namespace posix_dirent
