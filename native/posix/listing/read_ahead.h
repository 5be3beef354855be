// Preparing the later batches of a big listing on the pool's threads, while JavaScript decodes the
// earlier ones.
#pragma once

#include <condition_variable>
#include <list>

#include "posix/listing/listing.h"
#include "posix/threads/lock.h"

namespace posix_dirent {

// A bounded queue of batches, in the order in which they were read.
//
// The consumer is the thread that uses the Listing, and only it may call the public methods.
// Helpers are threads that are borrowed from the pool to fill the queue. The consumer prepares
// batches too when the one that it needs is not ready, so a listing finishes even with no helper.
class ReadAhead final : public pool::Task {
 public:
  // Public only for std::make_shared. Use `make`.
  explicit ReadAhead(ListSource source) : source_(std::move(source)) {}

  // Makes a ReadAhead that owns itself until `close` is called. After that, it lives for as long as
  // the pool still refers to it.
  static ReadAhead* make(ListSource source);

  // False if all the entries are already in memory and need no stats.
  bool is_directory_open() const { return static_cast<bool>(source_.stream); }

  // Makes the stats that `batch` needs, within this listing's quota of threads.
  void stat(Batch& batch) { source_.stat(batch, threads_); }

  // Replaces `batch` with the next batch, waiting for it if necessary. It must not be called again
  // after it has returned Rest::kNone or an error.
  Result<Rest> next(Batch& batch);

  // Waits for the batches that are being prepared, and closes the directory. The object may have
  // been deleted by the time that this returns.
  void close();

 private:
  // A batch joins the queue before it is read, so the order holds whichever thread finishes first.
  struct QueuedBatch {
    Batch batch;
    Result<Rest> outcome = Rest::kNone;  // what `next` returns with this batch
    bool is_ready = false;               // until it is set, one thread is filling the fields above
  };

  // What a helper runs.
  void work(pool::Turn& turn) override;

  // The caller of each of these must hold `mutex_`.
  bool wants_another_batch() const;
  void prepare_batch(Lock& lock);
  size_t helpers_wanted() const;
  void borrow_helpers();

  std::shared_ptr<ReadAhead> self_;  // keeps this object alive from `make` until `close`
  ListSource source_;
  ThreadQuota threads_ = listing_quota();

  Mutex mutex_;                             // guards all the fields below
  std::condition_variable_any progressed_;  // notified when a read ends, and when a batch is ready
  std::list<QueuedBatch> queue_;
  std::list<QueuedBatch> recycled_;  // used elements of `queue_`, kept to reuse their memory
  size_t batches_requested_ = 0;     // how many times `next` has been called
  size_t helper_count_ = 0;
  size_t batches_in_progress_ = 0;  // how many elements of `queue_` are not ready yet
  bool is_reading_ = false;         // a thread is in `source_.read`, so no other may call it
  bool is_done_reading_ = false;    // set by the end of the directory, a failed read, or `close`
};

}  // namespace posix_dirent
