// The real file system, watched. files.cc stands between the engine and its system calls, to count
// them, to hold them up, and to run out of fds.
#pragma once

#include <array>
#include <functional>
#include <optional>

#include "threads.h"

namespace simulation {

inline constexpr size_t kMostTraversals = 8;

// What one traversal does and suffers. Its root's path holds "/slot<its index>/".
struct Slot {
  int base = -1;  // if it is confined, the fd that it is given instead
  size_t fds = 0;
  size_t most_fds = 0;
  size_t calls = 0;  // other than close
  size_t calls_now = 0;
  size_t most_calls_at_once = 0;
  size_t names_read = 0;
  size_t files_read = 0;
  size_t files_looked_at = 0;
  bool was_refused = false;  // an fd
  bool may_look_at_pruned = true;
  time_t change_time = 0;  // of each of its directories: the real one would differ from run to run

  // While its consumer waits: since when nothing has been done for it.
  std::optional<Time> wanted_since;
  Time longest_neglect{};

  Time delay{};                       // of a system call, at most
  Time stall{};                       // of one system call
  std::function<bool()> stuck_until;  // if set, some system call waits for this
  std::function<bool()> hangs_until;  // if set, every lookup of a name that can hang waits for this
};

struct Files {
  bool is_watched = false;
  std::array<Slot, kMostTraversals> slots;
  bool delays_every_call = false;
  size_t fd_limit = 0;  // what getrlimit says

  // Between these times, the rest of the process leaves only `fds_left`.
  Time shortage_begins{};
  Time shortage_ends{};
  size_t fds_left = 0;

  std::function<void()> check;  // called after each system call
};

inline Files files;

// Ends any time of neglect.
void note_service(Slot& slot);

// For the simulation's own use of the file system.
class Unwatched {
 public:
  Unwatched() = default;
  Unwatched(const Unwatched&) = delete;
  Unwatched& operator=(const Unwatched&) = delete;
  ~Unwatched() { files.is_watched = was_watched_; }

 private:
  const bool was_watched_ = std::exchange(files.is_watched, false);
};

}  // namespace simulation
