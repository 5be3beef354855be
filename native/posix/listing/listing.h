// Listing one directory.
#pragma once

#include <list>
#include <memory>
#include <optional>

#include "posix/listing/sort.h"
#include "posix/paths/resolver.h"
#include "posix/system/batch.h"
#include "posix/system/dir_stream.h"
#include "posix/system/stop_flag.h"
#include "posix/threads/quota.h"

namespace posix_dirent {

struct ListOptions {
  bool dots = false;
  bool stat = false;
  bool resolve_unknown = true;
};

// Opens a stream of its own on the target. A dup would share the caller's read position.
Result<DirStream> open_stream(const Target& target, bool follow);

// The threads of one listing.
ThreadQuota listing_quota();

// Calls fstatat where `options` ask for it. A failure is recorded in its entry.
// `at_boundary` says that `dir` is a confined base, whose ".." must not be looked at.
void inspect_entries(int dir, Batch& batch, const ListOptions& options, bool at_boundary,
                     ThreadQuota& threads);

// Where the parts of a listing come from.
struct ListSource {
  // Replaces `batch` with the next entries. One thread at a time may do this.
  Result<Rest> fetch(Batch& batch);

  // Any number may do this.
  void inspect(Batch& batch, ThreadQuota& threads) const;

  DirStream stream;  // closed early if a sorted listing has nothing to inspect
  std::optional<SortedEntries> sorted;
  ListOptions options;
  bool at_boundary = false;
};

class ReadAhead;

// A directory's entries, a batch at a time. Every batch but the last is full.
class Listing {
 public:
  // Opens the target and reads the first part.
  static Result<Listing> start(const Target& target, const ListOptions& options, const Order& order,
                               const StopFlag& stop = {});

  const Batch& part() const { return part_; }
  bool has_more() const { return rest_ || !held_.empty(); }

  // Replaces the part with the next one. The directory is closed at its end, and on a failure.
  Status read_next();

  // Makes every system call that is still to come, so that `read_next` cannot block.
  Status finish_reading(const StopFlag& stop);

 private:
  struct Close {
    void operator()(ReadAhead* rest) const;
  };

  Status read_into(Batch& batch);

  Batch part_;
  std::list<Batch> held_;
  std::unique_ptr<ReadAhead, Close> rest_;
};

}  // namespace posix_dirent
