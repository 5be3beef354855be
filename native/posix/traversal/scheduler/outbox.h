// Records on their way to the consumer, in one order for all threads.
#pragma once

#include <deque>

#include "posix/system/batch.h"

namespace posix_dirent {

// A directory's record comes before its entries', so a slot can be used again as soon as its
// directory has been left.
class Outbox {
 public:
  bool empty() const { return batches_.empty(); }
  bool has_whole_batch() const { return !empty() && is_whole(batches_.front()); }

  // Back-pressure: no more should be found until the consumer has caught up.
  bool is_full() const { return batches_.size() > kMostBatches; }

  // Roughly, in records.
  size_t size() const { return batches_.size() * kBatchSize; }

  void add(const Batch& records) { add(records, 0, records.size()); }

  void add(const Batch& records, size_t begin, size_t end) {
    while (begin < end) {
      if (empty() || is_whole(batches_.back())) batches_.push_back(std::move(spare_));
      const size_t last = std::min(end, begin + kBatchSize - batches_.back().size());
      batches_.back().add(records, std::exchange(begin, last), last);
    }
  }

  // Replaces `batch` with the oldest records.
  void take(Batch& batch) {
    batch.clear();
    if (empty()) return;
    spare_ = std::exchange(batch, std::move(batches_.front()));
    batches_.pop_front();
  }

 private:
  // A batch's names become one string, and a file system can make each of them kilobytes long.
  static bool is_whole(const Batch& batch) {
    return batch.size() == kBatchSize || batch.name_bytes() >= kBatchSize * 256;
  }

  std::deque<Batch> batches_;
  Batch spare_;  // empty, and kept for its memory
};

}  // namespace posix_dirent
