#include "posix/paths/trail.h"

#include "posix/platform/platform.h"
#include "posix/system/path.h"

namespace posix_dirent {

Status Trail::move(const char* path, int flags) {
  Result<UniqueFd> next = open_at(fd(), path, kSearchDirectory | flags);
  if (!next) return next.error();
  here_ = DirRef(std::move(*next));
  return Ok{};
}

Status Trail::enter(const std::string& name) {
  if (!confined_) return move(name.c_str(), 0);
  const Result<FileId> id = identify(fd());
  if (!id) return id.error();
  const Status moved = move(name.c_str(), O_NOFOLLOW);
  if (moved) steps_.push_back({*id, name});
  return moved;
}

Status Trail::leave() {
  if (!confined_) return move("..", 0);
  if (steps_.empty()) {
    // The kernel checks search permission before it considers the name, so EACCES takes priority.
    const Result<Stat> searchable = stat_at(fd(), ".", 0);
    return searchable ? kLeadsOut : searchable.error();
  }
  const Result<FileId> child = identify(fd());
  if (!child) return child.error();
  if (const Status moved = move("..", 0); !moved) return moved;
  const Result<FileId> parent = identify(fd());
  if (!parent) return parent.error();
  // Counting levels is not enough. If another process has moved this directory higher up, ".."
  // leads to a different parent, and a later ".." could leave the base. So check that the parent is
  // the directory that the trail came from.
  const bool is_sure = is_known_parent(*parent, steps_.back().from, *child);
  steps_.pop_back();
  return is_sure ? Ok{} : retrace();
}

// Returns to the start, and enters each name in `steps_` again. Single names that are opened with
// O_NOFOLLOW can only lead further inside, so this is safe whatever the inode numbers are.
Status Trail::retrace() {
  // A long path could cause a retrace for each of its "..", which would take quadratic time.
  constexpr size_t kMostRetraced = size_t{1} << 18;
  retraced_ += steps_.size();
  if (retraced_ > kMostRetraced) return Error{ENAMETOOLONG};
  here_ = DirRef(start_);
  for (const Step& step : steps_) {
    const Status moved = move(step.name.c_str(), O_NOFOLLOW);
    if (!moved) return moved.code() == ENOENT || may_be_link(moved.code()) ? Error{EAGAIN} : moved;
  }
  return Ok{};
}

Status Trail::restart() {
  if (confined_) return kLeadsOut;
  return move("/", 0);
}

Error explain_not_directory(int dir, const char* name) {
  const Result<Stat> stat = stat_at(dir, name, AT_SYMLINK_NOFOLLOW);
  if (!stat) return stat.error();
  return {S_ISDIR(stat->st_mode) || S_ISLNK(stat->st_mode) ? EAGAIN : ENOTDIR};
}

namespace {

// Continues the resolution with `target`, the content of the link `name`, if the kernel would have
// followed that link.
Status expand(Trail& trail, Components& rest, const std::string& name, const std::string& target) {
  Status expanded = platform::check_may_follow(trail.fd(), name.c_str(), rest.is_last());
  if (expanded) expanded = rest.expand(target);
  return expanded && is_absolute(target) ? trail.restart() : expanded;
}

// Handles a name that is not the last in the path. It enters a directory, creating it first if the
// options say so. On a confined trail, it expands a link.
Status enter_or_expand(Trail& trail, Components& rest, const std::string& name,
                       const TrailOptions& options) {
  Status entered = trail.enter(name);
  // Like mkdir -p, this does not create what a dangling link points to.
  if (entered.code() == ENOENT && options.make_parents && !rest.came_from_link()) {
    const mode_t mode = *options.make_parents;
    const Status made = check([&] { return ::mkdirat(trail.fd(), name.c_str(), mode); });
    if (!made && made.code() != EEXIST) return made;
    entered = trail.enter(name);
  }
  if (!trail.confined() || !may_be_link(entered.code())) return entered;

  const Result<std::string> target = read_link_at(trail.fd(), name.c_str());
  if (target) return expand(trail, rest, name, *target);
  return target.code() == EINVAL ? explain_not_directory(trail.fd(), name.c_str()) : target.error();
}

}  // namespace

Result<Location> follow_trail(Trail trail, const std::string& path, const TrailOptions& options) {
  if (path.empty()) return Error{ENOENT};
  Status status = is_absolute(path) ? trail.restart() : Ok{};
  Components rest(path);
  std::string name;
  while (status && rest.next(name)) {
    if (name == ".") continue;
    if (name == "..") {
      status = trail.leave();
    } else if (!rest.is_last()) {
      status = enter_or_expand(trail, rest, name, options);
    } else {
      const bool follow = rest.slash_follows() ? options.slash_means_follow : options.follow;
      const Result<std::string> target =
          follow ? read_link_at(trail.fd(), name.c_str()) : Error{EINVAL};
      if (target.code() == EINVAL || target.code() == ENOENT) {
        return Location{std::move(trail).release(), name, rest.slash_follows()};
      }
      status = target ? expand(trail, rest, name, *target) : target.error();
    }
  }
  if (!status) return status.error();
  return Location{std::move(trail).release(), "."};
}

}  // namespace posix_dirent
