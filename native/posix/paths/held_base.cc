#include "posix/paths/held_base.h"

#include <mutex>
#include <unordered_map>

#include "posix/platform/platform.h"
#include "posix/system/path.h"

namespace posix_dirent {
namespace {

using SharedFd = std::shared_ptr<const UniqueFd>;

// A process-wide cache. It maps a base's fd, or AT_FDCWD, to the latest copy that was made of it.
// It holds weak pointers, so a copy is closed as soon as no call uses it.
class HeldFds {
 public:
  // The cache is never destroyed, because threads may still use it after main() has returned.
  static HeldFds& get() {
    static HeldFds& copies = *new HeldFds();
    return copies;
  }

  SharedFd find(int fd) {
    const std::lock_guard lock(mutex_);
    const auto found = copies_.find(fd);
    return found == copies_.end() ? nullptr : found->second.lock();
  }

  void remember(int fd, const SharedFd& copy) {
    const std::lock_guard lock(mutex_);
    copies_[fd] = copy;
  }

 private:
  std::mutex mutex_;
  std::unordered_map<int, std::weak_ptr<const UniqueFd>> copies_;
};

// Whether two fds are certainly open on the same directory. Some file systems give every directory
// the same inode number, so there are two more checks. The kernel's paths for the fds must be
// equal. And where only the numbers can be compared, the directory's must differ from its parent's.
bool is_same_directory(int a, int b) {
  if (platform::path_hint(a) != platform::path_hint(b)) return false;
  if (const auto place = platform::place_of(a, "")) return place == platform::place_of(b, "");
  const Result<FileId> id_a = identify(a);
  const Result<FileId> id_b = identify(b);
  if (!id_a || !id_b || *id_a != *id_b) return false;
  const Result<Stat> parent = stat_at(a, "..", 0);
  return parent && FileId::of(*parent) != *id_a;
}

// Gives the target a shared fd for `directory`. It reuses the cached copy if that is still open on
// the same directory, and otherwise calls `make_copy` and caches the result.
template <class MakeCopy>
Result<Target> with_shared_fd(Target target, int directory, MakeCopy make_copy) {
  Base& base = target.base;
  SharedFd copy = HeldFds::get().find(base.fd);
  if (!copy || !is_same_directory(copy->get(), directory)) {
    Result<UniqueFd> made = make_copy();
    if (!made) return made.error();
    copy = std::make_shared<const UniqueFd>(std::move(*made));
    HeldFds::get().remember(base.fd, copy);
  }
  base.fd = copy->get();
  base.owner = std::move(copy);
  return target;
}

}  // namespace

Result<Target> hold_working_directory(Target target) {
  if (!target.starts_in_working_directory()) return target;
  Result<UniqueFd> fd = open_at(AT_FDCWD, ".", kSearchDirectory);
  if (!fd) return fd.error();
  return with_shared_fd(std::move(target), fd->get(), [&] { return std::move(fd); });
}

Result<Target> hold_base(Target target) {
  if (!target.base.path || is_absolute(target.path))
    return hold_working_directory(std::move(target));
  Result<DirRef> dir = open_base(target);
  if (!dir) return dir.error();
  target.base.path.reset();
  target.base.fd = dir->get();
  target.base.owner = std::make_shared<const DirRef>(std::move(*dir));
  return target;
}

Result<Target> hold_borrowed_fd(Target target) {
  const int fd = target.base.fd;
  if (target.base.owner || fd == AT_FDCWD || is_absolute(target.path)) return target;
  return with_shared_fd(std::move(target), fd, [fd] { return duplicate(fd); });
}

}  // namespace posix_dirent
