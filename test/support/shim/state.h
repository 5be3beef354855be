// The fault shim is one library loaded twice over: preloaded, so that it stands between the addon
// and the C library, and as a Node-API module, so that tests can steer it.
#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>
#include <string>
#include <vector>

namespace shim {

struct Rule {
  std::string calls;  // each name between spaces; empty for every system call
  int code;
  int from;
  int to;
  int every;
  int seen = 0;
};

// Holds calls up, as a slow or a dead mount does.
struct Delay {
  std::string calls;
  std::string under;  // only those on an fd whose path holds this
  int ms = 0;         // or until the shim is stopped
  int from = 1;       // the first of those calls that is held up, counted from 1
  int seen = 0;
};

struct Range {
  uintptr_t begin = 0;
  uintptr_t end = 0;

  bool holds(const void* address) const {
    const auto at = reinterpret_cast<uintptr_t>(address);
    return at >= begin && at < end;
  }
};

struct Plan {
  std::vector<Rule> rules;
  std::vector<Delay> delays;
  int swap_at = 0;
  std::string swap_a;
  std::string swap_b;
  int remove_at = 0;
  std::string remove_path;
  int by_path_code = 0;  // the errno of every call on an fd whose directory has been removed

  bool unknown_types = false;  // every d_type is DT_UNKNOWN
  bool big_inodes = false;     // the entry called N has d_ino 2^53 + N, and "max" has 2^64 - 1
  bool long_names = false;     // readdir gives each name 1,000 times over
  bool skip_entries = false;   // a listing leaves out every other entry, as NFS may during unlinks
  bool no_proc = false;        // nothing in /proc is there
  bool gvisor = false;         // O_DIRECTORY cancels O_NOFOLLOW; no openat2; statx knows no mounts
  bool changing_inodes = false;  // every stat of a directory gives a new inode number
  bool shared_inodes = false;    // all directories have the same one
  bool wrong_types = false;      // directories are listed as files, and the rest as directories
  bool apple_positions = false;  // telldir gives small numbers, which rewinddir forgets
  bool apple_lookups = false;    // a link's target counts towards the limit on a path
  bool sandbox_errors = false;   // EPERM for EACCES, as from macOS's sandbox (xnu, mac_policy.h)
  bool fat_inodes = false;       // empty files share an inode number (msdosfs, msdosfs_defileid)
  bool short_transfers = false;  // a read or a write moves 1,000 bytes at most
  bool empty_copies = false;     // copy_file_range copies nothing, and reports success
  bool no_tmpfile = false;       // O_TMPFILE is refused
  bool watch_library = false;    // a rule names `new` or `pthread_create`

  Range addon;
  Range cxx_library;

  int injected = 0;
  int system_calls = 0;
  int fds = 0;
  int peak_fds = 0;
  int peak_held = 0;  // the most calls that were in a Delay at once
  std::string log;
};

inline std::atomic<bool> active{false};
inline std::atomic<int> held_up{0};   // how many calls are in a Delay now
inline std::atomic<int> releases{0};  // each ends the Delays that have begun
inline std::mutex mutex;              // guards what changes in `plan` while `active`
inline Plan plan;

}  // namespace shim
