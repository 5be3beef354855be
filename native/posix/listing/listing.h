// Listing one directory, for readdir() and its variants.
//
// A listing is delivered in batches of kBatchSize entries. Each batch is made in two stages:
//
//   1. Read: take the next names from the directory. Only one thread can do this at a time.
//   2. Stat: call fstatat on the entries that need it. Any number of threads can do this.
//
// A directory that fits in one batch goes through both stages in Listing::start. For a bigger one,
// a ReadAhead prepares the later batches. A sorted listing first reads all the names and sorts
// them, and stage 1 then takes its names from memory.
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
  bool dots = false;            // include "." and ".."
  bool stat = false;            // give each entry its stat
  bool resolve_unknown = true;  // stat each DT_UNKNOWN entry to find its type
};

// Opens a new stream on the target directory. Even when the target is the caller's own fd, the
// directory is opened again, because a dup would share the caller's read position.
Result<DirStream> open_stream(const Target& target, bool follow);

// Makes the quota that limits how many threads work on one listing.
ThreadQuota listing_quota();

// Calls fstatat on each entry of `batch` that needs it under `options`. A failure is recorded in
// its entry, and does not stop the others.
//
// `is_confined_base` says that `dir` is the top of a confined tree. Its ".." lies outside that
// tree, so that entry gets no fstatat.
void stat_batch(int dir, Batch& batch, const ListOptions& options, bool is_confined_base,
                ThreadQuota& threads);

// The directory that a listing's batches come from, with a method for each of the two stages.
struct ListSource {
  // Replaces the contents of `batch` with the next entries. Only one thread at a time may call it.
  Result<Rest> read(Batch& batch);

  // Makes the stats that `batch` needs. Several threads may call it at once, for different batches.
  void stat(Batch& batch, ThreadQuota& threads) const;

  // A sorted listing that needs no stats closes this as soon as it has read all the names.
  DirStream stream;
  // Set for a sorted listing. `read` then takes its entries from here, not from `stream`.
  std::optional<SortedEntries> sorted;
  ListOptions options;
  bool is_confined_base = false;  // see stat_batch
};

class ReadAhead;

// A directory's entries, one batch at a time. Every batch but the last is full. Only one thread at
// a time may use a Listing.
class Listing {
 public:
  // Opens the target and prepares the first batch.
  static Result<Listing> start(const Target& target, const ListOptions& options, const Order& order,
                               const StopFlag& stop = {});

  // The current batch.
  const Batch& batch() const { return current_; }

  // Whether `read_next` may be called. The batch that it gives can be empty, if it is the last.
  bool has_more() const { return read_ahead_ || !buffered_.empty(); }

  // Replaces the current batch with the next one. The directory is closed when its end is reached,
  // and after a failure.
  Status read_next();

  // Makes every system call that is still to come, and buffers the batches in memory. Afterwards
  // `read_next` cannot block, so the event loop's thread can call it.
  Status finish_reading(const StopFlag& stop);

 private:
  // A ReadAhead is closed rather than deleted, because the thread pool may still refer to it.
  struct CloseReadAhead {
    void operator()(ReadAhead* read_ahead) const;
  };

  Status take_from_read_ahead(Batch& batch);

  Batch current_;
  // The batches that `finish_reading` has read. They come before those of `read_ahead_`.
  std::list<Batch> buffered_;
  // Null once the last batch has been taken from it, and for a directory that fits in one batch.
  std::unique_ptr<ReadAhead, CloseReadAhead> read_ahead_;
};

}  // namespace posix_dirent
