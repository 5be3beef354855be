// The portable route of realpathAt, which looks each name up in turn and expands links itself.
#pragma once

#include <string>

#include "posix/paths/trail.h"
#include "posix/system/path.h"

namespace posix_dirent {

// Moves through the tree, and keeps the real path of where it is.
class Canonicalizer {
 public:
  // `start` is the real path of the directory where `trail` is.
  Canonicalizer(Trail trail, const std::string& start);

  // Whether the trail moves into each directory on the way. A confined one must, to stay inside.
  // On Linux that is also cheap, and keeps each lookup to one name. Without O_PATH, an open may
  // need more permission than a lookup does, and a sandbox may refuse it. So each lookup there
  // gives the kernel all the names so far, as realpath(3) does.
  static bool opens_each_directory(bool confined);

  // Moves along `path`. With `allow_missing`, names that do not exist are taken as they are.
  Status follow(const std::string& path, bool allow_missing, int most_links = kMostLinks);

  // The same for the last path. Returns the real path of where that ends.
  Result<std::string> resolve(const std::string& path, bool allow_missing,
                              int most_links = kMostLinks) &&;

 private:
  Status restart();
  Status up();
  Status down(const std::string& name, Components& rest, bool allow_missing);
  Status append_missing(const std::string& name);
  Status expand(const std::string& link, Components& rest);
  Result<std::string> path_to(const std::string& name);

  Trail trail_;
  const bool opens_each_directory_;
  std::string resolved_;  // the real path so far, without a trailing slash, so empty for the root
  // The path from the trail's directory to the last name in `resolved_` that exists. It has no link
  // in it. The trail enters a directory only when a name must be looked up in it, because
  // realpath(3) resolves "dir/.." without search permission on dir.
  std::string unentered_;
  size_t missing_ = 0;  // how many of the last names in `resolved_` do not exist
};

}  // namespace posix_dirent
