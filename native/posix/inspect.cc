#include "posix/inspect.h"

namespace posix_dirent {

Result<Stat> stat_target(const Target& target, bool follow) {
  return at(target, follow ? Last::kFollow : Last::kNoFollow, [&](const Location& file) {
    const Result<Stat> stat = stat_at(file.fd(), file.path(), file.at_flags());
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
    return check([&] { return ::faccessat(file.fd(), file.path(), mode, file.at_flags()); });
  });
}

}  // namespace posix_dirent
