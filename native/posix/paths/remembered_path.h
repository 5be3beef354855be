// A cache of a Dir's real path, which makes realpathAt from that Dir faster.
#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <string>

#include "posix/platform/platform.h"

namespace posix_dirent {

// The cached path is only a hint. Since it was found, the directory or one of its ancestors may
// have been moved, covered by a mount, or replaced by a link. So each use must check two things:
// that the path has no link in it, and that it `still_leads_there`.
class RememberedPath {
 public:
  struct Hint {
    std::string path;
    platform::Place place;

    bool still_leads_there() const { return platform::place_of(AT_FDCWD, path.c_str()) == place; }
  };

  // Returns the hint for the directory `fd`, or null. If there is none yet, it may try to make one.
  std::shared_ptr<const Hint> recall(int fd);
  void forget();

  // Whether the last path that was resolved from this Dir had a link in it. If so, the next one
  // probably has too, and trying the hint first would only waste time.
  std::atomic<bool> last_path_had_link{false};

 private:
  std::mutex mutex_;
  std::shared_ptr<const Hint> hint_;
  uint64_t calls_without_hint_ = 0;
};

}  // namespace posix_dirent
