// Resolution one bare name at a time, for when the kernel cannot be handed the whole path.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "posix/system/calls.h"

namespace posix_dirent {

// A position in the directory tree. It holds one fd however far it goes.
//
// A confined trail cannot leave the directory that it started in. EAGAIN from it means that the
// tree was rearranged under it, and that the resolution should start again.
class Trail {
 public:
  Trail(int start, bool confined) : start_(start), here_(start), confined_(confined) {}
  explicit Trail(DirRef start) : start_(start.get()), here_(std::move(start)), confined_(false) {}

  int fd() const { return here_.get(); }
  bool confined() const { return confined_; }

  // Moves into the directory `name`. Only an unconfined trail follows a link there.
  Status enter(const std::string& name);

  // Moves to "..".
  Status leave();

  // Moves to "/".
  Status restart();

  DirRef release() && { return std::move(here_); }

 private:
  // One move down.
  struct Step {
    FileId from;
    std::string name;
  };

  Status move(const char* path, int flags);
  Status retrace();

  int start_;
  DirRef here_;
  bool confined_;
  std::vector<Step> steps_;  // confined: the way from the start to here
  size_t retraced_ = 0;      // how many steps have been taken again
};

// Where a resolution ends: what to give to an *at call.
struct Location {
  DirRef dir;
  std::string name;
  bool trailing_slash = false;  // one was taken off `name`, which must so be a directory
  bool follow = false;          // the call may follow a link at `name`

  int fd() const { return dir.get(); }
  const char* path() const { return name.c_str(); }
  int at_flags() const { return follow ? 0 : AT_SYMLINK_NOFOLLOW; }
};

struct TrailOptions {
  bool follow = false;                 // expand a link in the last name
  bool slash_means_follow = true;      // expand it too if a slash comes after it
  std::optional<mode_t> make_parents;  // create missing directories on the way, with this mode
};

// Takes `trail` along `path` up to its last name, which need not exist and is never "..".
Result<Location> follow_trail(Trail trail, const std::string& path, const TrailOptions& options);

// After opening `name` as a directory failed with may_be_link: EAGAIN if it has been swapped for
// a directory or a link since, or else the reason that holds.
Error explain_not_directory(int dir, const char* name);

}  // namespace posix_dirent
