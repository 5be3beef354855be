#include "posix/traversal/visitors/remover.h"

#include <algorithm>

#include "posix/files/change.h"
#include "posix/traversal/common/vanishing.h"

namespace posix_dirent {
namespace {

// Whether another pass may succeed: entries were skipped or added, or the name changed hands.
bool calls_for_another_pass(int code) {
  return code == ENOTEMPTY || code == EEXIST || code == EISDIR || code == ENOTDIR;
}

bool may_have_changed_hands(int code) {
  return code == ENOENT || code == kVanished || may_be_link(code);
}

// NFS hides a file that is unlinked while it is open under such a name. The rmdir will tell whether
// it has been closed by then.
bool is_kept_while_open(std::string_view name, Status unlinked) {
  return unlinked.code() == EBUSY && name.substr(0, 4) == ".nfs";
}

}  // namespace

// Only a shorter listing is progress. A successful unlink is not: FUSE and NFS answer the unlink
// of an open file by renaming it.
bool Remover::Directory::earns_another_pass() {
  constexpr uint8_t kMostIdlePasses = 24;
  const size_t found = listed.exchange(0);
  if (found >= fewest_listed) return ++idle_passes < kMostIdlePasses;
  fewest_listed = found;
  return true;
}

Visitor::Needs Remover::needs() const {
  Needs needs;
  needs.removes = true;
  needs.own_fds = 1;  // the directory that holds the target
  return needs;
}

// The directory that holds the target is looked up only for the first pass.
Result<UniqueFd> Remover::open_root(const Target& root) {
  if (target_ || closed_holder_) return open_target_directory(root);
  return despite_stale_names(root, [&] {
    target_.reset();
    target_was_seen_ = false;
    return open_target_directory(root);
  });
}

Result<UniqueFd> Remover::open_target_directory(const Target& root) {
  if (!target_) {
    Result<Location> located = locate_removable(root);
    if (!located) return located.error();
    if (closed_holder_) {
      const Status same = platform::check_same(located->fd(), *closed_holder_);
      if (!same) return same.error();
    }
    target_ = std::move(*located);
    if (target_->fd() == root.base.fd) base_owner_ = root.base.owner;
  }
  Result<UniqueFd> fd = open_at(target_->fd(), target_->path(), kReadDirectory | O_NOFOLLOW);
  target_was_seen_ = target_was_seen_ || fd.code() != ENOENT;
  if (!fd) return fd;
  const Result<FileId> id = identify(fd->get());
  if (!id) return id.error();
  device_ = id->dev;
  return fd;
}

void Remover::close_root() {
  if (!target_ || base_owner_) return;
  const Result<platform::LastingId> holder = platform::lasting_id(target_->fd());
  if (!holder) return;
  closed_holder_ = *holder;
  target_.reset();
}

Result<UniqueFd> Remover::open(Node& dir, int parent) {
  Result<UniqueFd> fd = open_at(parent, dir.name.c_str(), kReadDirectory | O_NOFOLLOW);
  if (!fd) return fd;
  if (const Status same = check_same_mount(fd->get()); !same) return same.error();
  return fd;
}

Status Remover::check_same_mount(int fd) const {
  const Result<std::optional<bool>> is_mount = platform::is_mount_root(fd);
  if (!is_mount) return is_mount.error();
  if (const std::optional<bool> certain = *is_mount) return *certain ? Error{EXDEV} : Status(Ok{});
  const Result<FileId> id = identify(fd);
  if (!id) return id.error();
  return id->dev != device_ ? Error{EXDEV} : Status(Ok{});
}

// A directory that cannot be entered may still be empty, so the verdict waits until it is left.
bool Remover::enter(Node& node, Result<int> fd, Findings&) {
  static_cast<Directory&>(node).unopened = fd.error();
  return true;
}

void Remover::visit(Node& node, int fd, Batch& entries, Findings& findings) {
  auto& dir = static_cast<Directory&>(node);
  dir.listed += entries.size();
  // In inode order, the file system frees neighbouring inodes one after another.
  std::sort(entries.entries.begin(), entries.entries.end(),
            [](const Entry& a, const Entry& b) { return a.ino < b.ino; });
  for (const Entry& entry : entries.entries) {
    if (context.stopping) return;
    const std::string_view name = entries.name(entry);
    const Status unlinked =
        entry.type == DT_DIR ? Error{EISDIR} : unlink_non_directory(fd, name.data());
    if (unlinked.code() == EISDIR) {
      findings.descend(dir, entry, name);
    } else if (!unlinked && unlinked.code() != ENOENT && !is_kept_while_open(name, unlinked)) {
      fail(dir, name, unlinked.error().during(Call::kUnlink), findings);
    }
  }
}

bool Remover::leave(Node& node, Result<int> parent, Findings& findings) {
  auto& dir = static_cast<Directory&>(node);
  // Whatever the listing says, the rmdir will show whether the directory has gone.
  const Error failure = std::exchange(dir.failure, {});
  if (failure.code != 0 && !may_have_vanished(failure.code)) fail(dir, {}, failure, findings);
  const bool again = finish_pass(dir, parent, findings);
  if (node.is_root() && !again) {
    target_.reset();
    base_owner_.reset();
  }
  return again;
}

// Returns whether to make another.
bool Remover::finish_pass(Directory& dir, Result<int> parent, Findings& findings) {
  // The parent has been moved away or replaced. Its own parent's next pass will see to that.
  if (context.stopping || may_have_changed_hands(parent.code())) return false;

  if (dir.is_root() && !target_) {
    fail(dir, {}, dir.unopened.during({}), findings);
  } else if (!dir.blocked) {
    const Error error = remove_emptied(dir, parent);
    const bool is_missing_target = dir.is_root() && !target_was_seen_ && error.code == ENOENT;
    if (is_missing_target) fail(dir, {}, {ENOENT}, findings);
    if (error.code == 0 || error.code == ENOENT) return false;

    const int unopened = dir.unopened.code;
    const bool shut_out = dir.loops || (unopened != 0 && !may_have_changed_hands(unopened));
    if (!shut_out && calls_for_another_pass(error.code) && dir.earns_another_pass()) return true;
    fail(dir, {}, shut_out ? dir.unopened : error, findings);
  }
  if (!dir.is_root()) static_cast<Directory*>(dir.parent)->blocked = true;
  return false;
}

// Removes what stands under the directory's name, which may have turned out to be something else.
Error Remover::remove_emptied(const Directory& dir, Result<int> parent) const {
  if (!parent) return parent.error().during(Call::kOpendir);
  const int holder = dir.is_root() ? target_->fd() : *parent;
  const char* name = dir.is_root() ? target_->path() : dir.name.c_str();
  if (may_be_link(dir.unopened.code) && !(dir.is_root() && target_->trailing_slash)) {
    return unlink_non_directory(holder, name).error().during(Call::kUnlink);
  }
  const Status removed = check([&] { return ::unlinkat(holder, name, AT_REMOVEDIR); });
  // A read-only mount refuses before it looks for the name.
  if (removed.code() == EROFS && dir.unopened.code == ENOENT) return {ENOENT};
  return removed.error().during(Call::kRmdir);
}

void Remover::fail(Directory& dir, std::string_view name, Error error, Findings& findings) {
  dir.blocked = true;
  if (!failed_.exchange(true)) add_failure(findings.records, dir, name, error);
}

}  // namespace posix_dirent
