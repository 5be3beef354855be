#include "posix/traversal/scheduler/outbox.h"

namespace posix_dirent {
namespace {

// The names of a batch become one JavaScript string, and a file system can make each name kilobytes
// long. So a batch also ends when it has as many bytes as a full one of the longest usual names.
constexpr size_t kMostNameBytes = kBatchSize * 256;

}  // namespace

bool Outbox::is_whole(const Batch& batch) {
  return batch.size() == kBatchSize || batch.name_bytes() >= kMostNameBytes;
}

void Outbox::add(const Batch& records, size_t begin, size_t end) {
  if (backlog_.empty()) {
    copy_in(records, begin, end);
  } else if (begin < end) {
    backlog_.push_back({std::make_shared<const Batch>(records.copy()), begin, end});
  }
}

void Outbox::add(Ranges& ranges) {
  backlog_.splice(backlog_.end(), ranges);
  refill();
}

void Outbox::take(Batch& batch) {
  batch.clear();
  if (empty()) return;
  spare_ = std::exchange(batch, std::move(batches_.front()));
  batches_.pop_front();
  refill();
}

void Outbox::refill() {
  for (; !backlog_.empty() && !is_full(); backlog_.pop_front()) {
    const Range& range = backlog_.front();
    copy_in(*range.records, range.begin, range.end);
  }
}

void Outbox::copy_in(const Batch& records, size_t begin, size_t end) {
  while (begin < end) {
    if (empty() || is_whole(batches_.back())) batches_.push_back(std::move(spare_));
    const size_t stop = std::min(end, begin + kBatchSize - batches_.back().size());
    batches_.back().add(records, begin, stop);
    begin = stop;
  }
}

}  // namespace posix_dirent
