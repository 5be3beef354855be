#include "posix/paths/plain_path.h"

#include "posix/paths/remembered_path.h"
#include "posix/platform/platform.h"
#include "posix/system/path.h"

namespace posix_dirent {
namespace {

std::string join(std::string_view directory, std::string_view path) {
  std::string joined;
  joined.reserve(directory.size() + 1 + path.size());
  return std::move(joined.append(directory == "/" ? "" : directory).append("/").append(path));
}

// Removes ".", ".." and extra slashes from an absolute path, in place. That is correct only if the
// path has no link in it.
std::string tidy(std::string path) {
  size_t size = 0;
  for (size_t slash = 0, end = 0; slash < path.size(); slash = end) {
    for (end = slash + 1; end < path.size() && path[end] != '/';) ++end;
    const std::string_view name(&path[slash + 1], end - slash - 1);
    if (name == "..") {
      if (size > 0) size = path.rfind('/', size - 1);
    } else if (!name.empty() && name != ".") {
      if (size != slash) std::memmove(&path[size], &path[slash], end - slash);
      size += end - slash;
    }
  }
  path.resize(std::max<size_t>(size, 1));
  return path;
}

PlainPath from_root(std::string path) {
  const std::optional<Status> plain = platform::check_free_of_links(AT_FDCWD, path, false);
  if (!plain) return std::nullopt;
  if (!*plain) return plain->error();
  return tidy(std::move(path));
}

// Joins the path to the one that the Dir remembers. The lookup of the joined path shows that the
// remembered part has no link in it either. What remains is to check that it still leads to the
// Dir.
PlainPath from_remembered_path(const Target& target) {
  RememberedPath& remembered = *target.base.remembered;
  if (remembered.last_path_had_link.load(std::memory_order_relaxed)) return std::nullopt;
  const auto hint = remembered.recall(target.base.fd);
  if (!hint) return std::nullopt;
  PlainPath answer = from_root(join(hint->path, target.path));
  if (!answer || hint->still_leads_there()) return answer;
  remembered.forget();
  return std::nullopt;
}

}  // namespace

PlainPath plain_path_from_root(const Target& target) {
  const Base& base = target.base;
  // A confined lookup must start from the base's fd, and all the lookups here start from "/".
  if (base.confined) return std::nullopt;
  if (is_absolute(target.path)) return from_root(target.path);
  if (base.remembered != nullptr) return from_remembered_path(target);
  if (!base.path || !is_absolute(*base.path)) return std::nullopt;
  // An error is not returned from here. It may mean that the base itself is missing, which is
  // reported differently, and a later route can tell the two apart.
  PlainPath answer = from_root(join(*base.path, target.path));
  return answer && *answer ? std::move(answer) : std::nullopt;
}

PlainPath plain_path_from_base(const Target& target, int base,
                               const std::function<Result<std::string>()>& name_base) {
  const std::optional<Status> plain =
      platform::check_free_of_links(base, target.path, target.base.confined);
  if (RememberedPath* remembered = target.base.remembered) {
    remembered->last_path_had_link.store(!plain, std::memory_order_relaxed);
  }
  // The base may be from another mount namespace, so its name need not have the same mounts below
  // it.
  if (!plain || plain->code() == EXDEV) return std::nullopt;
  if (!*plain) return plain->error();
  const Result<std::string> start = name_base();
  return start ? PlainPath(tidy(join(*start, target.path))) : std::nullopt;
}

}  // namespace posix_dirent
