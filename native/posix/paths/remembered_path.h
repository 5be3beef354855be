// Where an open directory was last seen.
#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <string>

#include "posix/platform/platform.h"

namespace posix_dirent {

// Only ever a hint. The directory or an ancestor may since have been moved, covered by a mount, or
// replaced by a link, so each use must show both that the path has no link in it and that it
// `still_leads_there`.
class RememberedPath {
 public:
  struct Hint {
    std::string path;
    platform::Place place;

    bool still_leads_there() const { return platform::place_of(AT_FDCWD, path.c_str()) == place; }
  };

  // The hint for the directory `fd`, or null.
  std::shared_ptr<const Hint> recall(int fd);
  void forget();

  // Whether the last path from here had a link in it. If so the next one probably has, and trying
  // the hint first would only cost time.
  std::atomic<bool> met_link{false};

 private:
  std::mutex mutex_;
  std::shared_ptr<const Hint> hint_;
  uint64_t misses_ = 0;
};

}  // namespace posix_dirent
