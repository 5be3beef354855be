// The real file system, watched. files.cc stands between the engine and its system calls, to count
// them, to hold them up, and to run out of fds.
#pragma once

#include <array>
#include <functional>

#include "threads.h"

namespace simulation {

inline constexpr size_t kMostTraversals = 8;

// What one traversal does and suffers. Its root's path holds "/slot<its index>/".
struct Slot {
  size_t fds = 0;
  size_t most_fds = 0;
  size_t files_read = 0;
  bool was_refused = false;  // an fd

  Time longest_delay{};               // of a system call
  std::function<bool()> stuck_until;  // if set, some system call waits for this
};

struct Files {
  bool is_watched = false;
  std::array<Slot, kMostTraversals> slots;
  size_t fd_limit = 0;  // what getrlimit says

  // Between these times, the rest of the process leaves only `fds_left`.
  Time shortage_begins{};
  Time shortage_ends{};
  size_t fds_left = 0;

  std::function<void()> check;  // called after each system call
};

inline Files files;

}  // namespace simulation
