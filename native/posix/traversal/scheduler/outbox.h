// The records that are on their way to the consumer, in the order in which it will get them.
#pragma once

#include <deque>
#include <list>
#include <memory>

#include "posix/system/batch.h"

namespace posix_dirent {

// Steps add a few records at a time, and the consumer takes them in whole batches.
class Outbox {
 public:
  // A part of a batch, which other ranges may share.
  struct Range {
    std::shared_ptr<const Batch> records;
    size_t begin;
    size_t end;
  };
  using Ranges = std::list<Range>;

  bool empty() const { return batches_.empty(); }
  bool has_whole_batch() const { return !empty() && is_whole(batches_.front()); }

  // While this holds, no step is started. That bounds the memory when the consumer is slow.
  bool is_full() const { return batches_.size() > kMostBatches; }

  // About how many records it holds, until it is full.
  size_t size() const { return batches_.size() * kBatchSize; }

  // These add a copy of all the records, or of those from `begin` up to `end`.
  void add(const Batch& records) { add(records, 0, records.size()); }
  void add(const Batch& records, size_t begin, size_t end);

  // Takes all the ranges, however many records they have, in a bounded time.
  void add(Ranges& ranges);

  // Replaces `batch` with the oldest records.
  void take(Batch& batch);

 private:
  static bool is_whole(const Batch& batch);
  void copy_in(const Batch& records, size_t begin, size_t end);
  void refill();

  std::deque<Batch> batches_;
  Batch spare_;  // it is empty, and is kept for its memory

  // The records that come after `batches_`, of which there are none unless the outbox is full. A
  // sorted walk can release a whole huge directory at once, even on the thread of the event loop.
  // Those records wait here, and are copied as the consumer makes room.
  Ranges backlog_;
};

}  // namespace posix_dirent
