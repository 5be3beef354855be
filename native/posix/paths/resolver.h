// The resolver. It turns a (base, path) pair into a directory fd and a name that an *at system call
// can take. It handles paths beyond PATH_MAX, and keeps paths inside a confined base.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "posix/paths/trail.h"
#include "posix/system/calls.h"
#include "posix/system/path.h"

namespace posix_dirent {

class RememberedPath;

// The directory that relative paths start from.
struct Base {
  int fd = AT_FDCWD;                     // a Base never closes this; see `owner`
  bool confined = false;                 // nothing outside `fd` may be reached
  std::optional<std::string> path;       // if set, the base is this path, resolved from `fd`
  std::shared_ptr<const void> owner;     // if set, keeps `fd` open
  uint8_t number = 0;                    // for errors: 1 for a call's first base, 2 for its second
  RememberedPath* remembered = nullptr;  // set for a Dir; `owner` keeps it alive

  static Base at(int fd, bool confined = false) { return {fd, confined, {}, {}}; }
};

// What a call acts on: a path, and the base that it is resolved from.
struct Target {
  Base base;
  std::string path;

  bool starts_in_working_directory() const {
    return base.fd == AT_FDCWD && !is_absolute(path) && !(base.path && is_absolute(*base.path));
  }
};

// What an operation acts on when it reaches the last name in a path.
enum class Last : uint8_t {
  kFollow,    // the file that it leads to
  kNoFollow,  // the link itself, unless a slash comes after it
  kEntry,     // the directory entry, to make, move or remove; it need not exist
};

// How much of an unconfined path the kernel is given in one call: as much as fits in PATH_MAX, or
// one name.
enum class Stride : uint8_t { kLong, kOneName };

// Resolves `target` to a Location. For a confined base, the Location's name has no slash in it, and
// the system call must not follow a link there. Most callers should use `at`, which adds the
// retries.
Result<Location> locate(const Target& target, Last last, Stride stride);

// Opens the directory that holds the target's last name. The Location's name has no slash in it,
// whether the base is confined or not.
Result<Location> locate_parent(const Target& target);

// Creates the missing directories that lead to the last name.
Status make_parents(const Target& target, mode_t mode);

Result<UniqueFd> open_target(const Target& target, int flags, mode_t mode = 0);

// Returns the fd that the target's path is resolved from, and opens the base if that is given as a
// path. Fails if the target's path or the base's is longer than kMaxPath.
Result<DirRef> open_base(const Target& target);

// Runs `attempt`, and runs it again while it returns EAGAIN, which means that the tree changed
// during the resolution. After kAttempts, the EAGAIN is returned. If `retries` is false, it runs
// only once.
template <class Attempt>
auto retry_on_eagain(bool retries, Attempt attempt) {
  constexpr int kAttempts = 64;
  for (int left = retries ? kAttempts : 1;;) {
    auto result = attempt();
    if (result.code() != EAGAIN || --left == 0) return result;
  }
}

// Makes an NFS client revalidate the target's base, if that is given as a path, and the target's
// parent directory.
void refresh_directories(const Target& target);

// Runs `attempt`. If that fails with ESTALE, refreshes the target's directories and runs it once
// more, so a failed `attempt` must be safe to repeat.
//
// On NFS, a cached name may lead to a directory that the server has replaced. After ESTALE the
// kernel repeats its lookup by itself, but only for the path that this one system call was given.
// That does not cover a base or a parent that `attempt` opened with an earlier call.
template <class Attempt>
auto retry_after_estale(const Target& target, Attempt attempt) {
  auto result = attempt();
  if (result.code() != ESTALE) return result;
  refresh_directories(target);
  return attempt();
}

// Resolves `target` and returns `act(location)`. `act` may be called more than once: after ESTALE,
// after EAGAIN if the base is confined, and after ENAMETOOLONG if it is not.
template <class Act>
auto at(const Target& target, Last last, Act act) {
  const auto attempt = [&](Stride stride) {
    return retry_after_estale(target, [&]() -> decltype(act(Location{})) {
      const Result<Location> location = locate(target, last, stride);
      if (!location) return location.error();
      return act(*location);
    });
  };
  if (target.base.confined) return retry_on_eagain(true, [&] { return attempt(Stride::kLong); });
  auto result = attempt(Stride::kLong);
  // On macOS and the BSDs, a link's target and the rest of the path must together fit in PATH_MAX.
  // Opening one name at a time avoids that limit.
  if (result.code() == ENAMETOOLONG) result = attempt(Stride::kOneName);
  return result;
}

}  // namespace posix_dirent
