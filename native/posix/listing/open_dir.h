// An open directory that is both a stream of entries and a base for other calls.
#pragma once

#include <memory>
#include <mutex>

#include "posix/listing/listing.h"
#include "posix/paths/remembered_path.h"

namespace posix_dirent {

// Work in progress shares ownership, so the fd outlives a close() from another thread.
class OpenDir {
 public:
  using Pointer = std::shared_ptr<OpenDir>;

  OpenDir(const ListOptions& options, bool confined) : options_(options), confined_(confined) {}

  static Result<Pointer> open(const Target& target, bool follow, const ListOptions& options,
                              bool confined);

  // Takes over `fd` on success, and reads on from its offset.
  static Result<Pointer> adopt(int fd, const ListOptions& options, bool confined);

  static Base as_base(const Pointer& dir) {
    return {dir->fd(), dir->confined_, {}, dir, 0, &dir->remembered_};
  }

  int fd() const { return stream_.fd(); }
  bool confined() const { return confined_; }

  // The next entries; none at the end.
  Result<Batch> read();

  Result<int64_t> tell();
  Status seek(int64_t position);
  Status rewind();

 private:
  const ListOptions options_;
  const bool confined_;
  RememberedPath remembered_;
  std::mutex mutex_;  // guards the stream's position and `postponed_`
  DirStream stream_;
  Error postponed_;  // a failure that comes after the entries last returned
};

}  // namespace posix_dirent
