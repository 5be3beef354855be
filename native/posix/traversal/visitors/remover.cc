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

bool may_have_changed_hands(int code) { return may_have_vanished(code) || may_be_link(code); }

// Whether a call on an entry has failed because the directory `fd` that held it is no longer there.
// The rmdir of that directory will then tell what is left to do.
bool is_gone_with(int fd, Error error) { return may_be_gone(error.code) && reports_removal(fd); }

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
  return needs;
}

Result<UniqueFd> Remover::open(const Node& dir, int parent) {
  Result<UniqueFd> fd = Visitor::open(dir, parent);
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

Result<Entering> Remover::after_open(Node& dir, int fd) {
  if (!dir.is_root()) return Entering::kEnter;
  target_was_seen_ = true;
  const Result<FileId> id = identify(fd);
  if (!id) return id.error();
  device_ = id->dev;
  return Entering::kEnter;
}

// A directory that cannot be entered may still be empty, so the verdict waits until it is left.
void Remover::enter(Node& node, const Opening& opening, Findings&) {
  static_cast<Directory&>(node).unopened = opening.error;
  if (node.is_root() && opening.error.code != ENOENT) target_was_seen_ = true;
}

size_t Remover::visit(Node& node, int fd, Batch& entries, OnShortage, Findings& findings) {
  auto& dir = static_cast<Directory&>(node);
  dir.listed += entries.size();
  // In inode order, the file system frees neighbouring inodes one after another.
  std::sort(entries.entries.begin(), entries.entries.end(),
            [](const Entry& a, const Entry& b) { return a.ino < b.ino; });
  for (const Entry& entry : entries.entries) {
    if (context.stopping) break;
    const std::string_view name = entries.name(entry);
    const Status unlinked =
        entry.type == DT_DIR ? Error{EISDIR} : unlink_non_directory(fd, name.data());
    if (unlinked.code() == EISDIR) {
      findings.add_subdirectory(dir, entry, name);
    } else if (!unlinked && unlinked.code() != ENOENT && !is_kept_while_open(name, unlinked)) {
      if (is_gone_with(fd, unlinked.error())) break;
      fail(dir, name, unlinked.error().during(Call::kUnlink), findings);
    }
  }
  return entries.size();
}

AfterLeave Remover::leave(Node& node, Result<int> parent, Findings& findings) {
  auto& dir = static_cast<Directory&>(node);
  // Whatever the listing says, the rmdir will show whether the directory has gone.
  const Error failure = std::exchange(dir.failure, {});
  if (failure.code != 0 && !may_have_vanished(failure.code)) fail(dir, {}, failure, findings);
  return finish_pass(dir, parent, findings);
}

AfterLeave Remover::finish_pass(Directory& dir, Result<int> parent, Findings& findings) {
  // The parent has been moved away or replaced. Its own parent's next pass will see to that.
  if (context.stopping || parent.code() == kRootLost || may_have_changed_hands(parent.code())) {
    return AfterLeave::kFinish;
  }

  if (dir.is_root() && context.root_location == nullptr) {
    fail(dir, {}, dir.unopened.during({}), findings);
  } else if (!dir.blocked) {
    const Error error = remove_emptied(dir, parent);
    const bool is_missing_target = dir.is_root() && !target_was_seen_ && error.code == ENOENT;
    if (is_missing_target) fail(dir, {}, {ENOENT}, findings);
    if (error.code == 0 || error.code == ENOENT) return AfterLeave::kFinish;

    const bool has_other_type = error.code == ENOTDIR || error.code == EISDIR;
    if (!dir.is_root() && parent && (has_other_type || may_be_gone(error.code)) &&
        reports_removal(*parent))
      return AfterLeave::kFinish;

    const int unopened = dir.unopened.code;
    const bool shut_out =
        dir.is_loop || (unopened != 0 && !may_have_changed_hands(unopened) && !has_other_type);
    // A FUSE client that has the old type in its cache drops it when it sees the new one.
    if (has_other_type && !dir.is_root() && parent) {
      static_cast<void>(platform::stat_uncached(*parent, dir.name.c_str(), AT_SYMLINK_NOFOLLOW));
    }
    if (!shut_out && calls_for_another_pass(error.code) && dir.earns_another_pass()) {
      return AfterLeave::kEnterAgain;
    }
    fail(dir, {}, shut_out ? dir.unopened : error, findings);
  }
  if (!dir.is_root()) static_cast<Directory*>(dir.parent)->blocked = true;
  return AfterLeave::kFinish;
}

// Removes what stands under the directory's name, which may have turned out to be something else.
Error Remover::remove_emptied(const Directory& dir, Result<int> parent) const {
  if (!parent) return parent.error().during(Call::kOpendir);
  const int holder = dir.is_root() ? context.root_location->fd() : *parent;
  const char* name = dir.is_root() ? context.root_location->path() : dir.name.c_str();
  if (may_be_link(dir.unopened.code) && !(dir.is_root() && context.root_location->trailing_slash)) {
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
