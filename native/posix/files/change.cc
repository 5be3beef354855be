#include "posix/files/change.h"

#include <climits>
#include <cstdio>

#include "posix/files/inspect.h"
#include "posix/files/new_name.h"
#include "posix/paths/held_base.h"
#include "posix/system/path.h"

namespace posix_dirent {
namespace {

Last last_for(bool follow) { return follow ? Last::kFollow : Last::kNoFollow; }

Result<Stat> stat_entry(const Location& entry) {
  return stat_at(entry.fd(), entry.path(), AT_SYMLINK_NOFOLLOW);
}

// The resolver can remove a trailing slash from a name, and the kernel then never sees it. The next
// three functions return the error that Linux would have given because of that slash.

Status check_is_directory(const Location& entry) {
  const Result<Stat> stat = stat_entry(entry);
  if (!stat) return stat.error();
  return S_ISDIR(stat->st_mode) ? Status(Ok{}) : Error{ENOTDIR};
}

Status check_slash_of_new_file(const Location& entry) {
  if (!entry.trailing_slash) return Ok{};
  const Result<Stat> stat = stat_entry(entry);
  return stat ? Error{EEXIST} : stat.error();
}

Status check_slashes_of_rename(const Location& from, const Location& to, platform::Rename how) {
  if (!from.trailing_slash && !to.trailing_slash) return Ok{};
  // Linux reports some errors before it considers the slash. With "." or "..", the rename itself is
  // certain to fail, and gives the right error.
  if (!ends_in_removable_name(from.name) || !ends_in_removable_name(to.name)) return Ok{};
  if (const Result<Stat> source = stat_entry(from); !source) return source.error();
  if (how == platform::Rename::kNoReplace && stat_entry(to)) return Error{EEXIST};
  if (how != platform::Rename::kExchange) return check_is_directory(from);

  const Status other = check_is_directory(to);
  if (!other && (to.trailing_slash || other.code() != ENOTDIR)) return other;
  return from.trailing_slash ? check_is_directory(from) : Ok{};
}

Status make_one_directory(const Target& target, mode_t mode) {
  return at(target, Last::kEntry, [&](const Location& entry) -> Status {
    const Status made = check([&] { return ::mkdirat(entry.fd(), entry.path(), mode); });
    // Before macOS 13, that is the error for "/".
    return made.code() == EISDIR ? Error{EEXIST} : made;
  });
}

// Changes the mode of `file`, and never follows a link there. Returns EAGAIN if it is a link, on a
// system where links have no mode.
Status change_mode_of_non_link(const Location& file, mode_t mode) {
  std::optional<Status> changed = platform::chmod_no_follow(file.fd(), file.path(), mode);
  if (!changed) {
    changed = check([&] { return ::fchmodat(file.fd(), file.path(), mode, AT_SYMLINK_NOFOLLOW); });
  }
  if (changed->code() != ENOTSUP && changed->code() != ENOENT) return *changed;

  // There are three possible causes. The file is a link, the file has gone, or the C library needs
  // /proc for this call and /proc is missing. In the last case glibc returns ENOTSUP and musl
  // returns ENOENT, and the fallback is to open the file and call fchmod.
  const Result<Stat> stat = stat_entry(file);
  if (!stat) return stat.error();
  if (S_ISLNK(stat->st_mode)) return Error{EAGAIN};
  // Opening a device or a FIFO has side effects, so the fallback is not used for those.
  if (!S_ISREG(stat->st_mode) && !S_ISDIR(stat->st_mode)) return Error{ENOTSUP};
  const Result<UniqueFd> fd =
      open_at(file.fd(), file.path(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY);
  if (!fd) return may_be_link(fd.code()) ? Error{EAGAIN} : fd.error();
  return check([&] { return ::fchmod(fd->get(), mode); });
}

// Makes a directory, and accepts one that already exists. Another process may have just made it.
Status ensure_directory(const Target& target, mode_t mode) {
  const Status made = make_one_directory(target, mode);
  if (made.code() != EEXIST) return made;
  const Result<Stat> existing = stat_target(target, true);
  if (existing) return S_ISDIR(existing->st_mode) ? Ok{} : made;
  return existing.code() == ENOENT || may_be_link(existing.code()) ? made : existing.error();
}

// Calls `act(from, to)` so that a chdir cannot come between the resolution of the two paths. If
// both go to the kernel whole, in one system call, the working directory need not be opened for
// that.
template <class Act>
Status with_two_targets(const Target& from, const Target& to, Act act) {
  const auto is_whole = [](const Target& one) {
    return !one.base.path && one.path.size() < PATH_MAX;
  };
  return is_whole(from) && is_whole(to) ? act(from, to) : with_one_working_directory(from, to, act);
}

Status rename_between(const Target& from, const Target& to, platform::Rename how) {
  return at(from, Last::kEntry, [&](const Location& source) {
    return at(to, Last::kEntry, [&](const Location& dest) -> Status {
      if (const Status slashes = check_slashes_of_rename(source, dest, how); !slashes)
        return slashes;
      if (how != platform::Rename::kReplace) {
        return platform::rename_specially(source.fd(), source.path(), dest.fd(), dest.path(), how);
      }
      return check([&] { return ::renameat(source.fd(), source.path(), dest.fd(), dest.path()); });
    });
  });
}

Status link_between(const Target& from, const Target& to) {
  return at(from, Last::kNoFollow, [&](const Location& source) -> Status {
    // The kernel reports an error in the source path before one in the destination, so do the same.
    if (const Result<Stat> exists = stat_entry(source); !exists) return exists.error();
    return at(to, Last::kEntry, [&](const Location& dest) {
      if (const Status may = check_slash_of_new_file(dest); !may) return may;
      return check([&] { return ::linkat(source.fd(), source.path(), dest.fd(), dest.path(), 0); });
    });
  });
}

}  // namespace

Status make_directory(const Target& target, mode_t mode, bool recursive) {
  if (!recursive) return make_one_directory(target, mode);
  // Usually the parent exists, and one mkdir is enough. If it fails, nothing has been changed yet,
  // so it is not too late to hold the base.
  const Status made = ensure_directory(target, mode);
  if (made.code() != ENOENT && made.code() != EEXIST) return made;
  return retry_after_estale(target, [&]() -> Status {
    const Result<Target> held = hold_base(target);
    if (!held) return held.error();
    const Status parents = make_parents(*held, mode);
    return parents ? ensure_directory(*held, mode) : parents;
  });
}

Result<std::string> make_temporary_directory(const Target& prefix) {
  return with_random_letters<6>([&](const std::string& letters) -> Result<std::string> {
    Target target{prefix.base, prefix.path + letters};
    if (const Status made = make_one_directory(target, 0700); !made) return made.error();
    return std::move(target.path);
  });
}

Status make_node(const Target& target, mode_t mode, dev_t device) {
  return at(target, Last::kEntry, [&](const Location& entry) {
    if (const Status may = check_slash_of_new_file(entry); !may) return may;
    return platform::make_node(entry.fd(), entry.path(), mode, device);
  });
}

Status unlink_file(const Target& target) {
  return at(target, Last::kEntry, [](const Location& entry) -> Status {
    if (!entry.trailing_slash)
      return check([&] { return ::unlinkat(entry.fd(), entry.path(), 0); });
    const Status directory = check_is_directory(entry);
    return directory ? Error{EISDIR} : directory;
  });
}

Status remove_directory(const Target& target) {
  return at(target, Last::kEntry, [](const Location& entry) {
    return check([&] { return ::unlinkat(entry.fd(), entry.path(), AT_REMOVEDIR); });
  });
}

Status rename_entry(const Target& from, const Target& to, platform::Rename how) {
  return with_two_targets(
      from, to, [how](const Target& a, const Target& b) { return rename_between(a, b, how); });
}

Status make_symlink(const std::string& content, const Target& link) {
  return at(link, Last::kEntry, [&](const Location& entry) {
    if (const Status may = check_slash_of_new_file(entry); !may) return may;
    return check([&] { return ::symlinkat(content.c_str(), entry.fd(), entry.path()); });
  });
}

Status make_link(const Target& from, const Target& to) {
  return with_two_targets(from, to, link_between);
}

Status change_mode(const Target& target, mode_t mode, bool follow) {
  if (!follow) {
    const auto change = [&](const Location& file) {
      const Status changed = change_mode_of_non_link(file, mode);
      return changed.code() == EAGAIN ? Error{ENOTSUP} : changed;
    };
    if (!ends_in_removable_name(target.path)) return at(target, Last::kNoFollow, change);
    // With a trailing slash, as in "link/", the kernel would follow the link in spite of the flag.
    // locate_removable takes the slash off.
    return retry_after_estale(target, [&] {
      const Result<Location> entry = locate_removable(target);
      return entry ? change(*entry) : entry.error();
    });
  }
  return at(target, Last::kFollow, [&](const Location& file) {
    if (!file.follow) return change_mode_of_non_link(file, mode);
    return check([&] { return ::fchmodat(file.fd(), file.path(), mode, 0); });
  });
}

Status change_owner(const Target& target, uid_t uid, gid_t gid, bool follow) {
  return at(target, last_for(follow), [&](const Location& file) {
    return check([&] { return ::fchownat(file.fd(), file.path(), uid, gid, file.at_flags()); });
  });
}

Status change_times(const Target& target, const std::array<timespec, 2>& times, bool follow) {
  return at(target, last_for(follow), [&](const Location& file) {
    return check(
        [&] { return ::utimensat(file.fd(), file.path(), times.data(), file.at_flags()); });
  });
}

Result<Location> locate_removable(const Target& target) {
  if (!ends_in_removable_name(target.path)) return Error{EINVAL};
  Result<Location> entry = locate_parent(target);
  if (!entry || !entry->trailing_slash) return entry;
  if (const Status directory = check_is_directory(*entry); !directory) return directory.error();
  return entry;
}

Status unlink_non_directory(int dir, const char* name) {
  const Status unlinked = check([&] { return ::unlinkat(dir, name, 0); });
  // POSIX has unlink fail with EPERM on a directory. Linux returns EISDIR, but only if the process
  // has permission. And on a read-only mount, it returns EROFS even for a missing name. A stat
  // finds the real reason in each case.
  const int code = unlinked.code();
  if (!is_denial(code) && code != EROFS) return unlinked;
  const Result<Stat> stat = stat_at(dir, name, AT_SYMLINK_NOFOLLOW);
  if (code == EROFS && stat.code() == ENOENT) return stat.error();
  return stat && S_ISDIR(stat->st_mode) ? Error{EISDIR} : unlinked;
}

Status remove_file(const Target& target, bool force) {
  const Status removed = retry_after_estale(target, [&]() -> Status {
    const Result<Location> entry = locate_removable(target);
    if (!entry) return entry.error();
    return entry->trailing_slash ? Error{EISDIR} : unlink_non_directory(entry->fd(), entry->path());
  });
  return force && removed.code() == ENOENT ? Ok{} : removed;
}

}  // namespace posix_dirent
