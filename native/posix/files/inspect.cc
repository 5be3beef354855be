#include "posix/files/inspect.h"

#include "posix/platform/platform.h"

namespace posix_dirent {
namespace {

// Checks access to `file` without following a link. The resolver found no link there, but one may
// be swapped in at any time.
//
// POSIX has only a call that follows links. So where the system has nothing better, that call's
// answer is used only if the same file is there before and after it. A rename changes st_ctime, so
// swapping the file out and back is noticed too.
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
    // For a confined base, the resolver has already expanded the links. A link that is found now
    // has just been swapped in, so the resolution starts again.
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
