// The rest of a big listing, prepared on the pool's threads while JavaScript decodes.
#pragma once

#include <condition_variable>
#include <list>

#include "posix/listing/listing.h"
#include "posix/threads/lock.h"

namespace posix_dirent {

// The public methods are for one thread, the consumer's, which works too whenever it has to wait.
class ReadAhead final : public pool::Task {
 public:
  explicit ReadAhead(ListSource source) : source_(std::move(source)) {}

  // It lives until `close`, and after that for as long as the pool holds it.
  static ReadAhead* make(ListSource source);

  bool uses_directory() const { return static_cast<bool>(source_.stream); }

  void inspect(Batch& batch) { source_.inspect(batch, threads_); }

  // Replaces `batch` with the next part.
  Result<Rest> next(Batch& batch);

  // Waits for the parts that are being prepared, and closes the directory.
  void close();

 private:
  struct Part {
    Batch batch;
    Result<Rest> outcome = Rest::kNone;
    bool is_ready = false;
  };

  void work(pool::TimeSlice& slice) override;
  bool has_work() const;
  void prepare_part(Lock& lock);
  void ask_for_helpers();

  std::shared_ptr<ReadAhead> self_;
  ListSource source_;
  ThreadQuota threads_ = listing_quota();

  Mutex mutex_;  // guards all below
  std::condition_variable_any changed_;
  std::list<Part> parts_;
  std::list<Part> spare_;  // kept for their memory
  size_t taken_ = 0;
  size_t helpers_ = 0;
  size_t preparing_ = 0;
  bool is_fetching_ = false;
  bool has_ended_ = false;
};

}  // namespace posix_dirent
