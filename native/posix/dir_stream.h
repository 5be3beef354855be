// The one owner of a DIR*.
#pragma once

#include <dirent.h>

#include <cstdint>
#include <memory>

#include "posix/batch.h"
#include "posix/fd.h"
#include "posix/repetition.h"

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

  Result<int64_t> tell();
  Status seek(int64_t position);
  Status rewind();

 private:
  struct Close {
    // As with UniqueFd, a failed close loses nothing and must not be repeated.
    void operator()(DIR* dir) const { static_cast<void>(::closedir(dir)); }
  };

  template <class Open>
  static Result<DirStream> create(Open open);

  std::unique_ptr<DIR, Close> dir_;
  Repetition repetition_;
};

}  // namespace posix_dirent
