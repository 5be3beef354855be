// The native side of a JavaScript Dir.
#pragma once

#include <memory>
#include <mutex>

#include "posix/listing/listing.h"
#include "posix/paths/remembered_path.h"

namespace posix_dirent {

// An open directory that is both a stream of entries and a base for other calls. Any thread may use
// it.
//
// Each call that is in progress holds a Pointer. So if JavaScript closes the Dir meanwhile, the fd
// stays open until that call has ended.
class OpenDir {
 public:
  using Pointer = std::shared_ptr<OpenDir>;

  // Public only for std::make_shared. Use `open` or `adopt`.
  OpenDir(const ListOptions& options, bool confined) : options_(options), confined_(confined) {}

  // Opens the target. The result is confined if `confined` is set, or if the target's base is.
  static Result<Pointer> open(const Target& target, bool follow, const ListOptions& options,
                              bool confined);

  // Makes an OpenDir of an open fd, and continues reading from the fd's current offset. It owns
  // `fd` on success. On failure, the caller still does.
  static Result<Pointer> adopt(int fd, const ListOptions& options, bool confined);

  // The directory as a base for other calls. The Base shares ownership, and so keeps the fd open.
  static Base as_base(const Pointer& dir) {
    return {dir->fd(), dir->confined_, {}, dir, 0, &dir->remembered_path_};
  }

  int fd() const { return stream_.fd(); }
  bool confined() const { return confined_; }

  // Reads the next batch, which is empty at the end of the directory. If the read fails after some
  // entries, this call returns those entries and the next call returns the error.
  Result<Batch> read();

  // These work as those of DirStream do. A successful seek, and any rewind, drops a pending error.
  Result<int64_t> tell();
  Status seek(int64_t position);
  Status rewind();

 private:
  const ListOptions options_;
  const bool confined_;
  // Speeds up realpathAt from this directory.
  RememberedPath remembered_path_;
  std::mutex mutex_;  // guards the stream's position and `pending_error_`
  DirStream stream_;
  // The error that the next `read` returns instead of reading. Its code is 0 if there is none.
  Error pending_error_;
};

}  // namespace posix_dirent
