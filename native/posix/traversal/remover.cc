#include "posix/traversal/remover.h"

#include <algorithm>

#include "posix/change.h"

namespace posix_dirent {
namespace {

// How often a directory that is not empty is listed again without anything being removed from it.
constexpr uint8_t kMostIdlePasses = 8;

// Whether another pass may succeed: entries were skipped or added, or the name changed hands.
bool calls_for_another_pass(int code) {
  return code == ENOTEMPTY || code == EEXIST || code == EISDIR || code == ENOTDIR;
}

}  // namespace

Result<UniqueFd> Remover::open(const Node& dir, int parent) {
  if (dir.parent != nullptr) return open_subdirectory(dir, parent);
  if (!root_) {
    Result<Location> located = locate_removable(target_);
    if (!located) return located.error();
    root_ = std::move(*located);
  }
  Result<UniqueFd> fd = open_at(root_->fd(), root_->path(), kReadDirectory | O_NOFOLLOW);
  root_was_seen_ = root_was_seen_ || fd.code() != ENOENT;
  return fd;
}

// A directory that cannot be entered may still be empty, so the verdict waits until it is left.
bool Remover::enter(Node& dir, Result<int> fd, Findings&) {
  dir.removal.unopened = fd ? check_same_mount(dir, *fd) : fd.error();
  return dir.removal.unopened.code == 0;
}

Error Remover::check_same_mount(const Node& dir, int fd) {
  const Result<FileId> id = identify(fd);
  if (!id) return id.error().during(Call::kStat);
  if (dir.parent == nullptr) {
    root_device_ = id->dev;
    return {};
  }
  const Result<bool> foreign = id->dev != root_device_ ? true : platform::is_mount_root(fd);
  if (!foreign) return foreign.error().during(Call::kStat);
  return *foreign ? Error{EXDEV, Call::kOpendir} : Error{};
}

void Remover::visit(Node& dir, int fd, Batch& entries, Error error, Findings& findings) {
  // In inode order, the file system frees neighbouring inodes one after another.
  std::sort(entries.entries.begin(), entries.entries.end(),
            [](const Entry& a, const Entry& b) { return a.ino < b.ino; });
  for (const Entry& entry : entries.entries) {
    if (stopping) return;
    const std::string_view name = entries.name(entry);
    const Status unlinked =
        entry.type == DT_DIR ? Error{EISDIR} : unlink_non_directory(fd, name.data());
    if (unlinked) {
      dir.removal.progress.store(true, std::memory_order_relaxed);
    } else if (unlinked.code() == EISDIR) {
      findings.descend(dir, entry, name, nullptr);
    } else if (unlinked.code() != ENOENT) {
      fail(dir, name, unlinked.error().during(Call::kUnlink), findings);
    }
  }
  if (error.code != 0) fail(dir, {}, error, findings);
}

bool Remover::leave(Node& dir, Result<int> parent, Findings& findings) {
  Node::Removal& removal = dir.removal;
  const bool is_root = dir.parent == nullptr;
  if (is_root && !root_was_seen_) {
    if (!force_ || removal.unopened.code != ENOENT)
      fail(dir, {}, removal.unopened.during({}), findings);
    return false;
  }
  // The parent has been moved away or replaced. Its own parent's next pass will see to that.
  if (!is_root && has_vanished(parent.code())) return false;

  if (!removal.blocked) {
    const Error error =
        parent ? remove_emptied(dir, *parent) : parent.error().during(Call::kOpendir);
    if (error.code == 0 && !is_root) dir.parent->removal.progress = true;
    if (error.code == 0 || error.code == ENOENT) return false;

    const bool shut_out = removal.unopened.code != 0 && !has_vanished(removal.unopened.code);
    removal.idle_passes = removal.progress.exchange(false) ? 0 : removal.idle_passes + 1;
    if (!shut_out && calls_for_another_pass(error.code) && removal.idle_passes < kMostIdlePasses) {
      return true;
    }
    fail(dir, {}, shut_out ? removal.unopened : error, findings);
  }
  if (!is_root) dir.parent->removal.blocked = true;
  return false;
}

// Removes what stands under the directory's name, which may have turned out to be something else.
Error Remover::remove_emptied(const Node& dir, int parent) const {
  const bool is_root = dir.parent == nullptr;
  const int holder = is_root ? root_->fd() : parent;
  const char* name = is_root ? root_->path() : dir.name.c_str();
  if (may_be_link(dir.removal.unopened.code) && !(is_root && root_->trailing_slash)) {
    return unlink_non_directory(holder, name).error().during(Call::kUnlink);
  }
  return check([&] { return ::unlinkat(holder, name, AT_REMOVEDIR); }).error().during(Call::kRmdir);
}

void Remover::fail(Node& dir, std::string_view name, Error error, Findings& findings) {
  dir.removal.blocked = true;
  if (!failed_.exchange(true)) add_failure(findings.records, dir, name, error);
}

}  // namespace posix_dirent
