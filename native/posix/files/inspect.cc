#include "posix/files/inspect.h"

#include "posix/platform/platform.h"

namespace posix_dirent {
namespace {

// The resolver found no link at `file`. POSIX has only a call that would follow one, so its answer
// counts only if the same file stands there before and after. A rename changes st_ctime.
Status access_non_link(const Location& file, int mode) {
  if (const auto allowed = platform::access_no_follow(file.fd(), file.path(), mode))
    return *allowed;
  const Result<Stat> before = stat_at(file.fd(), file.path(), AT_SYMLINK_NOFOLLOW);
  if (!before) return before.error();
  if (S_ISLNK(before->st_mode)) return Error{EAGAIN};
  const Status allowed = platform::access_following(file.fd(), file.path(), mode);
  const Result<Stat> after = stat_at(file.fd(), file.path(), AT_SYMLINK_NOFOLLOW);
  if (!after) return after.error();
  const bool same = after->st_mode == before->st_mode && has_same_ctime(*after, *before);
  return same ? allowed : Error{EAGAIN};
}

}  // namespace

Result<Stat> stat_target(const Target& target, bool follow) {
  return at(target, follow ? Last::kFollow : Last::kNoFollow, [&](const Location& file) {
    const Result<Stat> stat = platform::stat_with_birth(file.fd(), file.path(), file.at_flags());
    const bool swapped = follow && !file.follow && stat && S_ISLNK(stat->st_mode);
    return swapped ? Error{EAGAIN} : stat;
  });
}

Result<std::string> read_link(const Target& target) {
  return at(target, Last::kNoFollow,
            [](const Location& link) { return read_link_at(link.fd(), link.path()); });
}

Status check_access(const Target& target, int mode) {
  return at(target, Last::kFollow, [&](const Location& file) {
    return file.follow ? platform::access_following(file.fd(), file.path(), mode)
                       : access_non_link(file, mode);
  });
}

}  // namespace posix_dirent
