// Stats of many known paths, for statManyAt().
#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "posix/listing/listing.h"

namespace posix_dirent {

// The outcome of each path, in the order of the paths.
using StatRows = std::vector<Result<Stat>>;

// One call of statManyAt. Its paths come a batch at a time, so the memory that is needed here does
// not grow with their number. A batch is a string of up to kBatchSize paths, each followed by a
// NUL.
//
// The caller stays one batch ahead. So helper threads can work on the next batch while JavaScript
// copies the rows of the last one, which takes about a quarter of all the time on a warm disk.
// Destroying a BulkStat does not wait for them.
class BulkStat {
 public:
  // This makes no system call.
  BulkStat(Base base, bool follow, std::string first_batch)
      : base_(std::move(base)), follow_(follow), first_batch_(std::move(first_batch)) {}

  // Returns the rows of the batch that was given last, and starts on `next`. That is empty if there
  // are no more paths.
  //
  // The failure of one path is kept in its row. The batch as a whole fails if the base cannot be
  // opened, or if `stop` is raised.
  Result<StatRows> advance(std::string next, const StopFlag& stop);

 private:
  class PathBatch;

  Status start(std::string paths, const StopFlag& stop);
  Status hold_base_if_needed(bool has_relative_path);

  std::mutex mutex_;  // lets one thread at a time call `advance`
  Base base_;
  const bool follow_;
  std::string first_batch_;
  const std::shared_ptr<ThreadQuota> threads_{new ThreadQuota(listing_quota())};

  // The batch that has been started, if any.
  std::shared_ptr<PathBatch> batch_;
  ThreadQuota::Run run_;
};

}  // namespace posix_dirent
