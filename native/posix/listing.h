// Listing one directory.
#pragma once

#include <atomic>
#include <memory>

#include "posix/batch.h"
#include "posix/dir_stream.h"
#include "posix/resolver.h"
#include "posix/sort.h"

namespace posix_dirent {

struct ListOptions {
  bool dots = false;
  bool stat = false;
  bool resolve_unknown = true;
};

// Opens a stream of its own on the target. A dup would share the caller's read position.
Result<DirStream> open_stream(const Target& target, bool follow);

// Calls fstatat where `options` ask for it, from entry `first` on. A failure is recorded in its
// entry. `at_boundary` says that `dir` is a confined base, whose ".." must not be looked at.
void inspect_entries(int dir, Batch& batch, size_t first, const ListOptions& options,
                     bool at_boundary);

// Set from another thread to end a listing early, with ECANCELED.
using StopFlag = std::shared_ptr<std::atomic<bool>>;

// A directory's entries, all at once or a part at a time.
class Listing {
 public:
  // Opens the target and reads the first part: at most `limit` entries, unless they are sorted.
  static Result<Listing> start(const Target& target, const ListOptions& options, const Order& order,
                               size_t limit, const StopFlag& stop = nullptr);

  const Batch& part() const { return part_; }
  bool has_more() const { return static_cast<bool>(stream_); }

  // Replaces the part with the next one. The directory is closed at its end, and on a failure.
  Status read_next(size_t limit, const StopFlag& stop = nullptr);

 private:
  DirStream stream_;
  ListOptions options_;
  bool at_boundary_ = false;
  Batch part_;
};

}  // namespace posix_dirent
