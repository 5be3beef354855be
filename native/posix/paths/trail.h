// Resolving a path one name at a time, for when the kernel cannot be given the whole path.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "posix/system/calls.h"

namespace posix_dirent {

// A current directory that moves through the tree. It holds one fd, however far it goes.
//
// A confined trail cannot leave the directory that it started in. If it returns EAGAIN, the tree
// was changed while it was moving, and the caller should start the resolution again.
class Trail {
 public:
  Trail(int start, bool confined) : start_(start), here_(start), confined_(confined) {}
  explicit Trail(DirRef start) : start_(start.get()), here_(std::move(start)), confined_(false) {}

  int fd() const { return here_.get(); }
  bool confined() const { return confined_; }

  // Moves into the directory `name`. Only an unconfined trail follows a link there, and only it may
  // be given a path of several names.
  Status enter(const std::string& name);

  // Moves to "..". A confined trail returns kLeadsOut if it is at its start.
  Status leave();

  // Moves to "/". A confined trail returns kLeadsOut.
  Status restart();

  DirRef release() && { return std::move(here_); }

 private:
  // One move down the tree: the directory that was left, and the name that was entered.
  struct Step {
    FileId from;
    std::string name;
  };

  Status move(const char* path, int flags);
  Status retrace();

  int start_;
  DirRef here_;
  bool confined_;
  std::vector<Step> steps_;  // the moves from the start to here, kept only if confined
  size_t retraced_ = 0;      // how many steps `retrace` has repeated in all
};

// The result of a resolution: the directory fd and the name to give to an *at system call.
struct Location {
  DirRef dir;
  std::string name;
  bool trailing_slash = false;  // a slash was removed from `name`, so it must be a directory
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

// Moves `trail` along `path` to the directory that holds the last name, and returns that directory
// and name. The name need not exist. It is never "..": a path that ends in "." or ".." gives the
// directory that it leads to, with the name ".".
Result<Location> follow_trail(Trail trail, const std::string& path, const TrailOptions& options);

// Chooses the error after opening `name` as a directory has failed with a code that may_be_link
// accepts. If `name` is now a directory or a link, it was swapped meanwhile, and the result is
// EAGAIN. Otherwise it is ENOTDIR, or the error of the stat.
Error explain_not_directory(int dir, const char* name);

}  // namespace posix_dirent
