#include "posix/traversal/fds/root.h"

#include "posix/files/change.h"
#include "posix/paths/held_base.h"

namespace posix_dirent {

Root::Root(Visitor& visitor, FdCache& dirs)
    : visitor_(visitor), dirs_(dirs), target_(visitor.root()) {
  visitor.context.root_target = &*target_;
}

// The consumer may close an fd that it lent as soon as it has stopped the traversal, and Node does
// so when a worker ends. So the traversal works on a copy.
void Root::prepare_to_outlast_consumer() {
  target_ = hold_borrowed_fd(visitor_.root());
  may_be_reopened_ = true;
}

Result<UniqueFd> Root::open() {
  if (!target_) return target_.error();
  const Result<Target> held = hold_working_directory(*target_);
  if (!held) return held.error();
  // A relative path must start from the same directory next time, even after a chdir.
  if (may_be_reopened_) target_ = held;

  if (!visitor_.needs().removes) return visitor_.open_root(*held);
  // The path is resolved only for the first pass. Later ones work in the same parent directory.
  if (location_ || closed_location_id_) return open_for_removal(*held);
  return retry_after_estale(*held, [&] {
    forget_location();
    return open_for_removal(*held);
  });
}

Result<UniqueFd> Root::open_for_removal(const Target& target) {
  if (!location_) {
    Result<Location> located = locate_removable(target);
    if (!located) return located.error();
    if (closed_location_id_) {
      const Status same = platform::check_same(located->fd(), *closed_location_id_);
      if (!same) return same.error();
    }
    location_ = std::move(*located);
    visitor_.context.root_location = &*location_;
    if (location_->fd() == target.base.fd) base_owner_ = target.base.owner;
  }
  return open_at(location_->fd(), location_->path(), kReadDirectory | O_NOFOLLOW);
}

void Root::close(Node& node, SchedulingLock& lock) {
  platform::DirReader reader = dirs_.remove(node);
  const bool was_open = static_cast<bool>(reader);
  Result<platform::DirectoryId> id = platform::DirectoryId{};
  {
    const Unlocked unlocked(lock);
    close_location();
    if (was_open) id = platform::directory_id(reader.fd());
    reader = {};
  }
  if (!was_open) return;
  dirs_.release_reservation();
  if (id) {
    closed_id_ = *id;
  } else {
    give_up(id.error().during(Call::kStat));
  }
}

// A directory that could not be recognised later stays open.
void Root::close_location() {
  if (!location_ || base_owner_) return;
  const Result<platform::DirectoryId> id = platform::directory_id(location_->fd());
  if (!id) return;
  closed_location_id_ = *id;
  forget_location();
}

Status Root::reopen(Node& node, SchedulingLock& lock) {
  Result<UniqueFd> fd = [&, expected = *closed_id_]() -> Result<UniqueFd> {
    const Unlocked unlocked(lock);
    Result<UniqueFd> found = open();
    const Status same = found ? platform::check_same(found->get(), expected) : found.error();
    return same ? std::move(found) : same.error();
  }();
  if (!fd) return fd.error().during(Call::kOpendir);
  closed_id_.reset();
  dirs_.reserve();  // nothing else is open, so this evicts nothing
  FdCache::adopt(node, platform::DirReader(std::move(*fd)));
  dirs_.unpin(node);
  return Ok{};
}

void Root::give_up(Error reason) {
  closed_id_.reset();
  loss_ = reason;
}

void Root::finish() {
  forget_location();
  base_owner_.reset();
}

void Root::forget_location() {
  visitor_.context.root_location = nullptr;
  location_.reset();
}

}  // namespace posix_dirent
