// Records on their way to the consumer, in the order in which steps published them.
#pragma once

#include <deque>
#include <vector>

#include "posix/batch.h"

namespace posix_dirent {

// Because there is one order for all threads, a directory's record comes before its entries', and
// a slot can be used again as soon as its directory has been left.
class Outbox {
 public:
  size_t size() const { return size_; }

  void add(const Batch& records) {
    for (const Entry& entry : records.entries) {
      if (batches_.empty() || batches_.back().size() == kBatchSize) {
        batches_.push_back(std::move(spare_));
      }
      batches_.back().add(records, entry);
      ++size_;
    }
  }

  // Replaces `batch` with the oldest records, at most kBatchSize of them.
  void take(Batch& batch) {
    batch.clear();
    if (batches_.empty()) return;
    spare_ = std::exchange(batch, std::move(batches_.front()));
    batches_.pop_front();
    size_ -= batch.size();
  }

 private:
  std::deque<Batch> batches_;
  Batch spare_;  // empty, and kept for its memory
  size_t size_ = 0;
};

}  // namespace posix_dirent
