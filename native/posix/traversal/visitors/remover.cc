#include "posix/traversal/visitors/remover.h"

#include <algorithm>

#include "posix/files/change.h"

namespace posix_dirent {
namespace {

// After this many passes that have found no fewer entries than an earlier one, something is filling
// the directory as fast as it is emptied. A race with an ordinary writer is won well before that.
constexpr uint8_t kMostPassesWithoutProgress = 24;

// Whether an rmdir has found a file under the name, or an unlink a directory.
bool is_of_other_type(int code) { return code == ENOTDIR || code == EISDIR; }

// Whether another pass may succeed: entries were skipped or added, or the name has a new owner.
bool calls_for_another_pass(int code) {
  return code == ENOTEMPTY || code == EEXIST || is_of_other_type(code);
}

// Whether an open may have failed because the directory was removed, or replaced by a link or a
// file.
bool may_have_been_replaced(int code) { return says_removed(code) || may_be_link(code); }

// Whether the open directory `fd` may no longer be there. A wrong guess hides nothing, since the
// rmdir of that directory then fails.
bool may_have_gone(int fd) { return reports_removal(fd, may_be_gone); }

// NFS renames a file that is unlinked while it is open to ".nfs…", and refuses to unlink that. The
// rmdir will tell whether the file has been closed by then.
bool is_kept_while_open(std::string_view name, Status unlinked) {
  return unlinked.code() == EBUSY && name.substr(0, 4) == ".nfs";
}

}  // namespace

// Only a shorter listing counts as progress. A successful unlink does not, because FUSE and NFS
// answer the unlink of an open file by renaming it.
bool Remover::Directory::earns_another_pass() {
  const size_t found = listed.exchange(0);
  if (found >= fewest_listed) return ++passes_without_progress < kMostPassesWithoutProgress;
  fewest_listed = found;
  return true;
}

Visitor::Needs Remover::needs() const {
  Needs needs;
  needs.removes = true;
  return needs;
}

// The check is part of the open, so that it is made again when an evicted directory is reopened.
Result<UniqueFd> Remover::open(const Node& dir, int parent) {
  Result<UniqueFd> fd = Visitor::open(dir, parent);
  if (!fd) return fd;
  if (const Status same = check_same_mount(fd->get()); !same) return same.error();
  return fd;
}

// A removal does not enter another mount. Where the kernel cannot say whether a directory is a
// mount point, the device has to do, which misses a bind mount of the same file system.
Status Remover::check_same_mount(int fd) const {
  const Result<std::optional<bool>> is_mount = platform::is_mount_root(fd);
  if (!is_mount) return is_mount.error();
  if (const std::optional<bool> certain = *is_mount) return *certain ? Error{EXDEV} : Status(Ok{});
  const Result<FileId> id = identify(fd);
  if (!id) return id.error();
  return id->dev != root_device_ ? Error{EXDEV} : Status(Ok{});
}

Result<Entering> Remover::after_open(Node& dir, int fd) {
  if (!dir.is_root()) return Entering::kEnter;
  root_has_existed_ = true;
  const Result<FileId> id = identify(fd);
  if (!id) return id.error();
  root_device_ = id->dev;
  return Entering::kEnter;
}

// A directory that cannot be entered may still be empty. So its error waits for the rmdir.
void Remover::enter(Node& node, const Opening& opening, Findings& /* findings */) {
  static_cast<Directory&>(node).open_error = opening.error;
  if (node.is_root() && opening.error.code != ENOENT) root_has_existed_ = true;
}

size_t Remover::visit(Node& node, int fd, Batch& entries, OnShortage /* on_shortage */,
                      Findings& findings) {
  auto& dir = static_cast<Directory&>(node);
  dir.listed += entries.size();
  // In this order the file system frees neighbouring inodes one after another, which is faster.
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
      // If the directory itself has gone, its rmdir will tell what is left to do.
      if (may_be_gone(unlinked.code()) && may_have_gone(fd)) break;
      fail(dir, name, unlinked.error().during(Call::kUnlink), findings);
    }
  }
  return entries.size();
}

AfterLeave Remover::leave(Node& node, Result<int> parent, Findings& findings) {
  auto& dir = static_cast<Directory&>(node);
  // If a removal could have made the listing fail, the rmdir will show whether there was one.
  const Error listing_error = std::exchange(dir.failure, {});
  if (may_come_from_removal(listing_error.code)) {
    dir.open_error = listing_error;
  } else if (listing_error.code != 0 && !says_removed(listing_error.code)) {
    fail(dir, {}, listing_error, findings);
  }
  // If the parent has been moved away or replaced, the next pass further up will deal with that.
  if (context.stopping || parent.code() == kRootLost || may_have_been_replaced(parent.code())) {
    return AfterLeave::kFinish;
  }

  AfterLeave after = AfterLeave::kFinish;
  if (dir.is_root() && context.root_location == nullptr) {
    fail(dir, {}, dir.open_error.during({}), findings);
  } else if (!dir.has_failure) {
    after = remove_or_retry(dir, parent, findings);
  }
  // No ancestor can become empty now, so none of them tries.
  if (dir.has_failure && !dir.is_root()) static_cast<Directory*>(dir.parent)->has_failure = true;
  return after;
}

// Ends a pass that has met no failure so far.
AfterLeave Remover::remove_or_retry(Directory& dir, Result<int> parent, Findings& findings) {
  const Error error = remove_emptied(dir, parent);
  if (error.code == ENOENT && dir.is_root() && !root_has_existed_)
    fail(dir, {}, {ENOENT}, findings);
  if (error.code == 0 || error.code == ENOENT) return AfterLeave::kFinish;

  const bool has_other_type = is_of_other_type(error.code);
  if (parent && !dir.is_root()) {
    const bool may_be_parents_fault = has_other_type || may_be_gone(error.code);
    if (may_be_parents_fault && may_have_gone(*parent)) return AfterLeave::kFinish;
    // Linux keeps the old type of a FUSE entry in its cache until it has seen the new one.
    if (has_other_type) {
      static_cast<void>(platform::stat_uncached(*parent, dir.name.c_str(), AT_SYMLINK_NOFOLLOW));
    }
  }

  // If the directory could not be entered, that explains more than the rmdir's ENOTEMPTY does.
  const int open_code = dir.open_error.code;
  const bool is_inaccessible =
      dir.is_loop || (open_code != 0 && !may_have_been_replaced(open_code) && !has_other_type);
  if (!is_inaccessible && calls_for_another_pass(error.code) && dir.earns_another_pass()) {
    return AfterLeave::kEnterAgain;
  }
  const bool stays_stale = open_code != ENOENT && says_removed(open_code);
  fail(dir, {}, is_inaccessible || stays_stale ? dir.open_error : error, findings);
  return AfterLeave::kFinish;
}

// Removes what stands under the directory's name, which may have turned out to be a link or a file.
Error Remover::remove_emptied(const Directory& dir, Result<int> parent) const {
  if (!parent) return parent.error().during(Call::kOpendir);
  const Location* root = dir.is_root() ? context.root_location : nullptr;
  const int holder = root != nullptr ? root->fd() : *parent;
  const char* name = root != nullptr ? root->path() : dir.name.c_str();
  const bool must_be_directory = root != nullptr && root->trailing_slash;
  if (may_be_link(dir.open_error.code) && !must_be_directory) {
    return unlink_non_directory(holder, name).error().during(Call::kUnlink);
  }
  const Status removed = check([&] { return ::unlinkat(holder, name, AT_REMOVEDIR); });
  // A read-only mount refuses before it looks for the name.
  if (removed.code() == EROFS && dir.open_error.code == ENOENT) return {ENOENT};
  return removed.error().during(Call::kRmdir);
}

// `name` is an entry of `dir`, or is empty for `dir` itself.
void Remover::fail(Directory& dir, std::string_view name, Error error, Findings& findings) {
  dir.has_failure = true;
  if (!has_reported_failure_.exchange(true)) add_failure(findings.records, dir, name, error);
}

}  // namespace posix_dirent
