#include "posix/paths/remembered_path.h"

#include "posix/paths/fd_path.h"

namespace posix_dirent {
namespace {

std::shared_ptr<const RememberedPath::Hint> learn(int fd) {
  const std::optional<platform::Place> place = platform::place_of(fd, "");
  if (!place) return nullptr;
  // An NFS server can give the number of an open directory to a new one, and then only a birth time
  // tells the two apart.
  const Result<platform::LastingId> own = platform::lasting_id(fd);
  if (!own || own->birth.tv_sec == 0) return nullptr;
  Result<std::string> path = directory_path(fd);
  if (!path) return nullptr;
  // Where a directory has its parent's number, any other may have it too.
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
  // Learning does not pay for a single use, and where it fails it is tried ever more rarely.
  ++misses_;
  if (misses_ == 1 || (misses_ & (misses_ - 1)) != 0) return nullptr;
  lock.unlock();
  std::shared_ptr<const Hint> learnt = learn(fd);
  lock.lock();
  return hint_ = std::move(learnt);
}

void RememberedPath::forget() {
  const std::lock_guard lock(mutex_);
  hint_.reset();
  misses_ = 0;
}

}  // namespace posix_dirent
