// From (base, path) to something a system call can take. Long paths and confinement live here.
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
  int fd = AT_FDCWD;                     // borrowed
  bool confined = false;                 // nothing outside `fd` may be reached
  std::optional<std::string> path;       // if set, the base is this directory, found from `fd`
  std::shared_ptr<const void> owner;     // if set, keeps `fd` open
  uint8_t number = 0;                    // which of its call's bases it is, from 1
  RememberedPath* remembered = nullptr;  // a Dir's, which `owner` keeps

  static Base at(int fd, bool confined = false) { return {fd, confined, {}, {}}; }
};

struct Target {
  Base base;
  std::string path;

  bool starts_in_working_directory() const {
    return base.fd == AT_FDCWD && !is_absolute(path) && !(base.path && is_absolute(*base.path));
  }
};

// What an operation wants of the last name in a path.
enum class Last : uint8_t {
  kFollow,    // the file that it leads to
  kNoFollow,  // the link itself, unless a slash comes after it
  kEntry,     // the directory entry, to make, move or remove; it need not exist
};

// How much of an unconfined path the kernel is given at a time.
enum class Stride : uint8_t { kLong, kOneName };

// Under confinement the result is always a bare name, which the call must not follow.
Result<Location> locate(const Target& target, Last last, Stride stride);

// The directory that holds the last name, and that name, bare, confined or not.
Result<Location> locate_parent(const Target& target);

// Creates the missing directories that lead to the last name.
Status make_parents(const Target& target, mode_t mode);

Result<UniqueFd> open_target(const Target& target, int flags, mode_t mode = 0);

// The fd that the target's path is resolved from. Fails if either path is beyond kMaxPath.
Result<DirRef> open_base(const Target& target);

// Runs a resolution again while it says EAGAIN, the sign that a rename disturbed it.
template <class Attempt>
auto until_undisturbed(bool confined, Attempt attempt) {
  constexpr int kAttempts = 64;
  for (int left = confined ? kAttempts : 1;;) {
    auto result = attempt();
    if (result.code() != EAGAIN || --left == 0) return result;
  }
}

// Has the kernel check with the server each directory that is opened by name on the way to
// `target`.
void refresh_directories(const Target& target);

// On NFS, a cached name may lead to a directory that the server has replaced. The kernel answers
// ESTALE with a fresh lookup of the path that it was given, but that leaves out a base or a parent
// which `attempt` opened a moment before. A failed `attempt` must be safe to repeat.
template <class Attempt>
auto despite_stale_names(const Target& target, Attempt attempt) {
  auto result = attempt();
  if (result.code() != ESTALE) return result;
  refresh_directories(target);
  return attempt();
}

// Resolves `target` and hands the Location to `act`.
template <class Act>
auto at(const Target& target, Last last, Act act) {
  const auto attempt = [&](Stride stride) {
    return despite_stale_names(target, [&]() -> decltype(act(Location{})) {
      const Result<Location> location = locate(target, last, stride);
      if (!location) return location.error();
      return act(*location);
    });
  };
  if (target.base.confined) return until_undisturbed(true, [&] { return attempt(Stride::kLong); });
  auto result = attempt(Stride::kLong);
  // On macOS and the BSDs, a link's target counts towards the limit on the rest of the path.
  if (result.code() == ENAMETOOLONG) result = attempt(Stride::kOneName);
  return result;
}

}  // namespace posix_dirent
