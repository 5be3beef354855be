#include "posix/paths/remembered_path.h"

#include "posix/paths/fd_path.h"

namespace posix_dirent {
namespace {

// Finds the path of the directory `fd`. Returns null if that fails, or if a later check could not
// reliably tell this directory from another.
std::shared_ptr<const RememberedPath::Hint> make_hint(int fd) {
  const std::optional<platform::Place> place = platform::place_of(fd, "");
  if (!place) return nullptr;
  // An NFS server can give the inode number of a removed directory to a new one while the old one
  // is still open here. Only a birth time tells the two apart, so there is no hint without one.
  const Result<platform::DirectoryId> own = platform::directory_id(fd);
  if (!own || own->birth.tv_sec == 0) return nullptr;
  Result<std::string> path = directory_path(fd);
  if (!path) return nullptr;
  // If a directory has the same inode number as its parent, any other directory may have it too.
  const Result<Stat> parent = stat_at(fd, "..", 0);
  if (*path != "/" && (!parent || FileId::of(*parent) == own->file)) return nullptr;
  RememberedPath::Hint hint{std::move(*path), *place};
  return hint.still_leads_there() ? std::make_shared<RememberedPath::Hint>(std::move(hint))
                                  : nullptr;
}

}  // namespace

std::shared_ptr<const RememberedPath::Hint> RememberedPath::recall(int fd) {
  std::unique_lock lock(mutex_);
  if (hint_) return hint_;
  // Making a hint does not pay for a single use, so the first call does not try. After that it is
  // tried on calls 2, 4, 8 and so on, so that little time is lost where it keeps failing.
  ++calls_without_hint_;
  if (calls_without_hint_ == 1 || (calls_without_hint_ & (calls_without_hint_ - 1)) != 0)
    return nullptr;
  lock.unlock();
  std::shared_ptr<const Hint> made = make_hint(fd);
  lock.lock();
  return hint_ = std::move(made);
}

void RememberedPath::forget() {
  const std::lock_guard lock(mutex_);
  hint_.reset();
  calls_without_hint_ = 0;
}

}  // namespace posix_dirent
