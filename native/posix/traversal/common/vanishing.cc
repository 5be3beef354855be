#include "posix/traversal/common/vanishing.h"

namespace posix_dirent {
namespace {

Error check_missing(StepContext& context, const ListedEntry& entry, Error error) {
  const std::lock_guard lock(context.spare_fd);
  if (!entry.dir.missing) entry.dir.missing = std::make_unique<MissingEntries>();
  return entry.dir.missing->check(context, entry.fd, entry.name, error);
}

Verdict fail_with(Error error) { return {Verdict::Action::kFail, error}; }

// Whether the error is one that would be expected if the directory were removed, or swapped for a
// link or a file, and then made anew. In that case the same calls can succeed a moment later.
bool may_be_passing(const Node& dir, Error error) {
  const bool is_wrong_type = error.call == Call::kOpendir && may_be_link(error.code);
  return says_removed(error.code) || (is_wrong_type && !dir.is_loop);
}

// The root has no parent to list again. It has vanished if its fd and its path both say so.
bool root_has_vanished(const StepContext& context, const StepFailure& failure) {
  return failure.is_removed && stat_target_uncached(*context.root_target).code() == ENOENT;
}

// Returns the stat of what stands under the directory's name now, or kVanished. A cached answer
// would be of no use, since it would still describe the directory that was listed.
Result<Stat> stat_successor(Visitor& visitor, const Node& dir, const ListedEntry& entry,
                            Call failed_call) {
  Result<Stat> own = platform::stat_uncached(entry.fd, entry.name, AT_SYMLINK_NOFOLLOW);
  if (!own) {
    own = stat_listed_again(visitor.context, entry, own.error().during(failed_call),
                            platform::stat_uncached);
  }
  if (!own || !dir.is_link) return own;
  Result<Stat> target = visitor.stat_link_target(dir, entry.fd);
  // The call that makes Linux see a change of type fails, and the next one finds the new file.
  if (may_come_from_removal(target.code())) target = visitor.stat_link_target(dir, entry.fd);
  return is_not_found(target.code()) ? Error{kVanished} : target;
}

}  // namespace

Result<Stat> stat_listed(StepContext& context, const ListedEntry& entry,
                         decltype(&stat_at) stat_function) {
  const Result<Stat> stat = stat_function(entry.fd, entry.name, AT_SYMLINK_NOFOLLOW);
  if (stat) return stat;
  return stat_listed_again(context, entry, stat.error().during(Call::kLstat), stat_function);
}

Result<Stat> stat_listed_again(StepContext& context, const ListedEntry& entry, Error error,
                               decltype(&stat_at) stat_function) {
  if (!may_be_gone(error.code)) return error;
  if (error.code != ENOENT) {
    // The call that makes the kernel notice a change can fail, and the next one finds the new file.
    const Result<Stat> stat = stat_function(entry.fd, entry.name, AT_SYMLINK_NOFOLLOW);
    if (!may_be_gone(stat.code())) return stat;
    error.code = stat.code();
  }
  const bool was_not_found = error.code == ENOENT;
  const Error verdict =
      check_missing(context, entry, was_not_found ? error.during(Call::kLstat) : error);
  if (verdict.code != kVanished) return verdict;

  if (was_not_found) {
    // The entry may have been made anew, and then the new one takes its place.
    const Result<Stat> stat = stat_function(entry.fd, entry.name, AT_SYMLINK_NOFOLLOW);
    if (!may_be_gone(stat.code())) return stat;
  }
  // The directory has changed, even on a file system that does not show that in its times.
  const std::lock_guard lock(context.spare_fd);
  entry.dir.missing->note_change();
  return verdict;
}

Result<Stat> stat_target_uncached(const Target& target) {
  return at(target, Last::kFollow, [](const Location& file) {
    return platform::stat_uncached(file.fd(), file.path(), file.at_flags());
  });
}

Verdict classify_failure(Visitor& visitor, Node& dir, int parent, const StepFailure& failure) {
  const Error error = failure.error;
  // A removal need not ask, because the rmdir that follows shows whether the directory has gone.
  if (visitor.needs().removes) return fail_with(error);
  if (!may_be_gone(error.code) && !may_be_passing(dir, error)) return fail_with(error);
  if (dir.is_root()) {
    return fail_with(root_has_vanished(visitor.context, failure) ? Error{kVanished} : error);
  }

  const ListedEntry entry{*dir.parent, parent, dir.name.c_str()};
  const Result<Stat> successor = stat_successor(visitor, dir, entry, error.call);
  if (!successor) return fail_with(successor.error().during(error.call));
  if (!S_ISDIR(successor->st_mode)) return fail_with({kVanished});

  // An NFS handle can go stale while its directory stays. So the word of the old fd is believed
  // only if the directory that has the name now has another inode number.
  const bool is_replaced =
      failure.is_removed && !dir.is_link && successor->st_ino != dir.record.ino;
  if (is_replaced) return fail_with({kVanished});
  if (!may_be_passing(dir, error)) return fail_with(error);
  if (failure.may_repeat) return {Verdict::Action::kRepeat, {}};

  // Where the system cannot bypass its cache, only a new listing of the parent can tell.
  return fail_with(check_missing(visitor.context, entry, error));
}

}  // namespace posix_dirent
