// The one owner of a DIR*.
#pragma once

#include <dirent.h>

#include <cstdint>
#include <memory>
#include <vector>

#include "posix/system/batch.h"
#include "posix/system/fd.h"
#include "posix/system/repetition.h"

namespace posix_dirent {

// Whether a read stopped at its limit or at the end of the directory.
enum class Rest : uint8_t { kNone, kMore };

class DirStream {
 public:
  struct ReadOptions {
    size_t limit = SIZE_MAX;  // stop when the batch holds this many
    bool dots = false;        // keep "." and ".."
    bool positions = false;   // fill Record::position
  };

  // opendir: two system calls fewer than openat and fdopendir.
  static Result<DirStream> open(const char* path);

  // fdopendir. The stream owns `fd` on success; on failure the caller still does.
  static Result<DirStream> adopt(int fd);

  // The same, for an fd that has an owner to take it from.
  static Result<DirStream> adopt(UniqueFd& fd);

  explicit operator bool() const { return dir_ != nullptr; }
  int fd() const { return dirfd(dir_.get()); }

  // Appends entries to `batch`. Those read before an error stay in it.
  Result<Rest> read(Batch& batch, const ReadOptions& options);

  // On Linux a position is the kernel's own. Elsewhere it counts the entries that come before it,
  // since there each telldir costs more than the last, and rewinddir forgets them all.
  Result<int64_t> tell();
  Status seek(int64_t position);
  Status rewind();

  // After fdopendir of an fd that stood at `offset`.
  Status note_offset(off_t offset);

 private:
  struct Close {
    // As with UniqueFd, a failed close loses nothing and must not be repeated.
    void operator()(DIR* dir) const { static_cast<void>(::closedir(dir)); }
  };

  template <class Open>
  static Result<DirStream> create(Open open);

  Result<long> tell_system();
  Status seek_system(long position);
  Status mark_if_due();

  std::unique_ptr<DIR, Close> dir_;
  Repetition repetition_;

  // Where positions are counted: the entries so far, and a telldir for each kBatchSize of them.
  uint64_t count_ = 0;
  std::vector<long> marks_;
  uint64_t sought_ = 0;  // the entries before this are to be skipped
};

}  // namespace posix_dirent
