// Reading a directory with readdir(3).
#pragma once

#include <dirent.h>

#include <cstdint>
#include <memory>
#include <vector>

#include "posix/system/batch.h"
#include "posix/system/fd.h"
#include "posix/system/repetition.h"

namespace posix_dirent {

// What is left after a read: kNone if it reached the end of the directory, or kMore if it stopped
// at its limit. After kMore, the next read may still find nothing.
enum class Rest : uint8_t { kNone, kMore };

// Owns a DIR*, and closes it when it is destroyed.
class DirStream {
 public:
  struct ReadOptions {
    size_t limit = SIZE_MAX;  // stop when the batch holds this many
    bool dots = false;        // keep "." and ".."
    bool positions = false;   // fill Record::position
  };

  // Calls opendir, which makes two system calls fewer than openat followed by fdopendir.
  static Result<DirStream> open(const char* path);

  // Calls fdopendir. On success the stream owns `fd`. On failure the caller still does.
  static Result<DirStream> adopt(int fd);

  // The same for a UniqueFd, which is left empty on success.
  static Result<DirStream> adopt(UniqueFd& fd);

  explicit operator bool() const { return dir_ != nullptr; }
  int fd() const { return dirfd(dir_.get()); }

  // Appends entries to `batch`. Those read before an error stay in it.
  Result<Rest> read(Batch& batch, const ReadOptions& options);

  // On Linux, a position is the kernel's own offset, from telldir. On other systems each telldir
  // costs more than the one before, and rewinddir invalidates all its results. So there a position
  // is the number of entries that come before it.
  Result<int64_t> tell();
  Status seek(int64_t position);
  Status rewind();

  // Call this after `adopt`, with the offset that the fd had, so that `tell` reports it correctly.
  Status note_offset(off_t offset);

 private:
  struct Close {
    // The result is ignored. A failed close of a directory loses no data, and must not be retried.
    void operator()(DIR* dir) const { static_cast<void>(::closedir(dir)); }
  };

  template <class Open>
  static Result<DirStream> create(Open open);

  // telldir and seekdir, with their errors checked.
  Result<long> tell_system();
  Status seek_system(long position);
  Status save_checkpoint_if_due();

  std::unique_ptr<DIR, Close> dir_;
  Repetition repetition_;

  // These three matter only on systems where a position is a count of entries. A seek there goes to
  // the nearest checkpoint before its target, and the next read skips the entries in between.
  uint64_t entries_read_ = 0;
  std::vector<long> checkpoints_;  // the result of telldir at every kBatchSize-th entry
  uint64_t seek_target_ = 0;       // `read` skips the entries before this position
};

}  // namespace posix_dirent
