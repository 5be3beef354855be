#include "posix/paths/resolver.h"

#include <climits>

#include "posix/platform/platform.h"
#include "posix/system/path.h"

namespace posix_dirent {
namespace {

// Opens leading parts of `path` until what is left is short enough for the kernel.
Result<Location> shorten(DirRef dir, std::string_view path) {
  while (path.size() >= PATH_MAX) {
    const size_t cut = path.rfind('/', PATH_MAX - 2);
    if (cut == std::string_view::npos) return Error{ENAMETOOLONG};
    const size_t rest = path.find_first_not_of('/', cut);
    if (rest == std::string_view::npos) {
      // Only its trailing slashes make the path too long, so keep those that fit.
      path = path.substr(0, cut + 1);
      break;
    }
    const std::string part(path.substr(0, cut + 1));
    Result<UniqueFd> next = open_at(dir.get(), part.c_str(), kSearchDirectory);
    if (!next) return next.error();
    dir = DirRef(std::move(*next));
    path.remove_prefix(rest);
  }
  return Location{std::move(dir), std::string(path)};
}

// Opens each name but the last in turn.
Result<Location> step_through(DirRef dir, std::string_view path) {
  const std::string_view parent = split_last(path).parent;
  if (parent.size() == path.size()) return shorten(std::move(dir), path);
  Trail trail(std::move(dir));
  Status status = is_absolute(path) ? trail.restart() : Ok{};
  Components names{std::string(parent)};
  for (std::string name; status && names.next(name);) status = trail.enter(name);
  if (!status) return status.error();
  return shorten(std::move(trail).release(), path.substr(parent.size()));
}

Result<Location> locate_unconfined(const Target& target, Stride stride) {
  Result<DirRef> base = open_base(target);
  if (!base) return base.error();
  return (stride == Stride::kLong ? shorten : step_through)(std::move(*base), target.path);
}

// Whether the path ends in a slash that the kernel must not see, in a call that creates, moves or
// removes the name before it. "." and ".." are never links, so they can keep their slash.
bool has_unsafe_slash(std::string_view path) {
  return !path.empty() && path.back() == '/' && ends_in_removable_name(path) &&
         platform::may_follow_before_slash();
}

// The error that Linux gives for an open of "name/" with O_CREAT. `entry` is where that name is.
Error refuse_to_create_directory(const Result<Location>& entry) {
  const Result<Stat> searchable = entry ? stat_at(entry->fd(), ".", 0) : entry.error();
  return searchable ? Error{EISDIR} : searchable.error();
}

// Does what openat2 does with RESOLVE_BENEATH, using only POSIX calls.
Result<UniqueFd> open_by_trail(const Target& target, int flags, mode_t mode) {
  const bool creates = (flags & O_CREAT) != 0;
  TrailOptions options;
  options.follow = (flags & O_NOFOLLOW) == 0 && !(creates && (flags & O_EXCL) != 0);
  options.slash_means_follow = !creates;
  const Result<Location> end = follow_trail(Trail(target.base.fd, true), target.path, options);
  if (!end) return end.error();

  if (end->trailing_slash) {
    if (creates) return refuse_to_create_directory(end);
    flags |= O_DIRECTORY;
  }
  Result<UniqueFd> file = open_at(end->fd(), end->path(), flags | O_NOFOLLOW, mode);
  const bool links_were_expanded = options.follow || end->trailing_slash;
  if (!links_were_expanded || !may_be_link(file.code())) return file;
  // The trail found no link at this name, so a link that is there now has just been swapped in.
  return file.code() == ENOTDIR ? explain_not_directory(end->fd(), end->path()) : Error{EAGAIN};
}

Result<UniqueFd> open_confined(const Target& target, int flags, mode_t mode) {
  if (target.path.size() > kMaxPath) return Error{ENAMETOOLONG};
  if (target.path.size() < PATH_MAX) {
    auto answer = platform::open_beneath(target.base.fd, target.path.c_str(), flags, mode);
    if (answer) return std::move(*answer);
  }
  return retry_on_eagain(true, [&] { return open_by_trail(target, flags, mode); });
}

Result<UniqueFd> open_unconfined(const Target& target, int flags, mode_t mode) {
  if ((flags & O_CREAT) != 0 && has_unsafe_slash(target.path))
    return refuse_to_create_directory(locate_parent(target));
  return at(target, Last::kFollow,
            [&](const Location& file) { return open_at(file.fd(), file.path(), flags, mode); });
}

// Opens the directory `path`, from the same base as `target`.
Result<DirRef> open_directory(const Target& target, std::string_view path) {
  if (path.empty()) return open_base(target);
  Result<UniqueFd> dir = open_target({target.base, std::string(path)}, kSearchDirectory);
  if (!dir) return dir.error();
  return DirRef(std::move(*dir));
}

// Follows a link in the last name of a confined target. `location` is where that name is. The file
// must exist.
Result<Location> locate_followed(const Target& target, Result<Location> location) {
  Result<Stat> stat = stat_at(location->fd(), location->path(), AT_SYMLINK_NOFOLLOW);
  if (stat && S_ISLNK(stat->st_mode)) {
    TrailOptions options;
    options.follow = true;
    *location = {};  // close its fd first, so that fewer are open at once
    location = follow_trail(Trail(target.base.fd, true), target.path, options);
    if (!location) return location;
    stat = stat_at(location->fd(), location->path(), AT_SYMLINK_NOFOLLOW);
  }
  if (!stat) return stat.error();
  if (S_ISLNK(stat->st_mode)) return Error{EAGAIN};
  if (location->trailing_slash && !S_ISDIR(stat->st_mode)) return Error{ENOTDIR};
  return location;
}

Result<Location> locate_confined(const Target& target, Last last) {
  if (is_absolute(target.path) && target.path.size() <= kMaxPath) return kLeadsOut;
  if (split_last(target.path).name == "..") {
    Result<DirRef> above = open_directory(target, target.path);
    if (!above) return above.error();
    // The open above has shown that the path stays inside the base. For kEntry, the name ".." is
    // passed on: no such entry can be created, moved or removed, so the kernel only chooses the
    // error.
    if (last != Last::kEntry) return Location{std::move(*above), "."};
  }
  Result<Location> location = locate_parent(target);
  if (!location || last == Last::kEntry) return location;
  if (last == Last::kNoFollow && !location->trailing_slash) return location;
  return locate_followed(target, std::move(location));
}

}  // namespace

Result<DirRef> open_base(const Target& target) {
  if (target.path.size() > kMaxPath) return Error{ENAMETOOLONG};
  const std::optional<std::string>& path = target.base.path;
  if (!path || is_absolute(target.path)) return DirRef(target.base.fd);
  Result<UniqueFd> dir = open_target({Base::at(target.base.fd), *path}, kSearchDirectory);
  if (!dir) return Error{dir.code(), Call::kUnnamed, target.base.number};
  return DirRef(std::move(*dir));
}

Result<Location> locate(const Target& target, Last last, Stride stride) {
  if (target.base.confined) return locate_confined(target, last);
  Result<Location> location = locate_unconfined(target, stride);
  if (!location) return location;
  location->follow = last == Last::kFollow;
  if (last == Last::kEntry && has_unsafe_slash(location->name)) {
    location->name.erase(location->name.find_last_not_of('/') + 1);
    location->trailing_slash = true;
  }
  return location;
}

Result<Location> locate_parent(const Target& target) {
  if (target.path.size() > kMaxPath) return Error{ENAMETOOLONG};
  const SplitPath split = split_last(target.path);
  Result<DirRef> parent = open_directory(target, split.parent);
  if (!parent) return parent.error();
  return Location{std::move(*parent), std::string(split.name), split.trailing_slash};
}

Status make_parents(const Target& target, mode_t mode) {
  const Result<DirRef> base = open_base(target);
  if (!base) return base.error();
  TrailOptions options;
  options.slash_means_follow = false;
  options.make_parents = mode;
  const bool confined = target.base.confined;
  return retry_on_eagain(confined, [&]() -> Status {
    return follow_trail(Trail(base->get(), confined), target.path, options).error();
  });
}

// Opening a directory for reading makes the NFS client ask the server, even if the open is then
// refused. Errors are ignored here. If these opens fail, the caller's next attempt fails too, and
// reports the error.
void refresh_directories(const Target& target) {
  const auto refresh = [](int dir, bool confined, std::string_view path) {
    if (path.empty()) return;
    if (confined) {
      static_cast<void>(open_confined({Base::at(dir, true), std::string(path)}, kReadDirectory, 0));
    } else if (const Result<Location> end = shorten(DirRef(dir), path)) {
      static_cast<void>(open_at(end->fd(), end->path(), kReadDirectory));
    }
  };
  const Base& base = target.base;
  if (base.path && !is_absolute(target.path)) refresh(base.fd, false, *base.path);
  const Result<DirRef> dir = open_base(target);
  if (dir) refresh(dir->get(), base.confined, split_last(target.path).parent);
}

Result<UniqueFd> open_target(const Target& target, int flags, mode_t mode) {
  Result<UniqueFd> fd = target.base.confined ? open_confined(target, flags, mode)
                                             : open_unconfined(target, flags, mode);
  // The kernel checks the flags before the path. The resolver may have failed before it got as far
  // as a call with these flags.
  return !fd && are_invalid_flags(flags) ? Error{EINVAL} : std::move(fd);
}

}  // namespace posix_dirent
