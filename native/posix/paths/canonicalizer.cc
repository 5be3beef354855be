#include "posix/paths/canonicalizer.h"

#include <climits>

#include "posix/platform/platform.h"

namespace posix_dirent {
namespace {

// The kernel goes through all the unentered names in each lookup, so the time grows with the square
// of their number. The PATH_MAX of macOS and the BSDs keeps that small, and a larger one would not.
constexpr size_t kLongestLookup = std::min<size_t>(PATH_MAX, 1024);

}  // namespace

Canonicalizer::Canonicalizer(Trail trail, const std::string& start)
    : trail_(std::move(trail)),
      opens_each_directory_(opens_each_directory(trail_.confined())),
      resolved_(start == "/" ? "" : start) {}

bool Canonicalizer::opens_each_directory(bool confined) {
  return confined || platform::locating_flag().has_value();
}

Status Canonicalizer::follow(const std::string& path, bool allow_missing, int most_links) {
  Status status = is_absolute(path) ? restart() : Ok{};
  Components rest(path, most_links);
  std::string name;
  for (bool is_first = true; status && rest.next(name);) {
    if (name == ".") continue;
    // Leaving the starting directory needs search permission on it, whether or not it was entered.
    if (std::exchange(is_first, false) && name == ".." && !unentered_.empty()) {
      const Result<std::string> start = path_to(".");
      status = start ? stat_at(trail_.fd(), start->c_str(), 0).error() : start.error();
    }
    if (status) status = name == ".." ? up() : down(name, rest, allow_missing);
    if (resolved_.size() > kMaxPath) return Error{ENAMETOOLONG};
  }
  return status;
}

Result<std::string> Canonicalizer::resolve(const std::string& path, bool allow_missing,
                                           int most_links) && {
  if (const Status status = follow(path, allow_missing, most_links); !status) return status.error();
  return resolved_.empty() ? "/" : std::move(resolved_);
}

Status Canonicalizer::restart() {
  resolved_.clear();
  if (opens_each_directory_) return trail_.restart();
  unentered_ = "/";
  return Ok{};
}

// Handles "..". It takes a system call only if it leads above the trail's directory.
Status Canonicalizer::up() {
  if (!resolved_.empty()) resolved_.erase(resolved_.rfind('/'));
  if (missing_ > 0) {
    --missing_;
    return Ok{};
  }
  if (is_absolute(unentered_) || ends_in_removable_name(unentered_)) {
    unentered_.resize(split_last(unentered_).parent.size());
    return Ok{};
  }
  if (opens_each_directory_) return trail_.leave();
  Result<std::string> above = path_to("..");
  if (!above) return above.error();
  unentered_ = std::move(*above);
  return stat_at(trail_.fd(), unentered_.c_str(), 0).error();
}

// Handles an ordinary name, which `rest` has just given.
Status Canonicalizer::down(const std::string& name, Components& rest, bool allow_missing) {
  if (missing_ > 0) return append_missing(name);
  Result<std::string> path = path_to(name);
  if (!path) return path.error();
  const Result<platform::NamedFile> file = platform::look_up_name(trail_.fd(), *path);
  if (file.code() == ENOENT && allow_missing) return append_missing(name);
  if (!file) return file.error();
  if (file->is_link) return expand(*path, rest);
  if (rest.slash_follows() && !file->is_directory) return Error{ENOTDIR};
  resolved_.append("/").append(file->name);
  unentered_ = std::move(*path);
  return Ok{};
}

Status Canonicalizer::append_missing(const std::string& name) {
  resolved_.append("/").append(name);
  ++missing_;
  return Ok{};
}

// `link` is a path from the trail's directory.
Status Canonicalizer::expand(const std::string& link, Components& rest) {
  const Result<std::string> target = read_link_at(trail_.fd(), link.c_str());
  // EINVAL means that the name is no longer a link. Expanding it to itself has it looked up again,
  // and counts towards the limit on links, so this cannot repeat for ever.
  if (target.code() == EINVAL) return rest.expand(std::string(split_last(link).name));
  if (!target) return target.error();
  const Status expanded = rest.expand(*target);
  return expanded && is_absolute(*target) ? restart() : expanded;
}

// Returns the path by which the next name is looked up from the trail's directory. The trail first
// catches up if it opens each directory, or if the path would be too long.
Result<std::string> Canonicalizer::path_to(const std::string& name) {
  if (unentered_.empty()) return name;
  if (!opens_each_directory_ && unentered_.size() + 1 + name.size() < kLongestLookup)
    return unentered_ + (unentered_.back() == '/' ? "" : "/") + name;
  const Status entered = trail_.enter(std::exchange(unentered_, {}));
  if (entered) return name;
  return trail_.confined() && may_be_link(entered.code()) ? Error{EAGAIN} : entered.error();
}

}  // namespace posix_dirent
