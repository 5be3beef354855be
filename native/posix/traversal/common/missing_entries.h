// Telling an entry that has been removed since it was listed from one that cannot be reached.
//
// The errno does not tell them apart. A file system can list a name that it then refuses to look
// up, or fail to open a directory that is there. Such an entry is called a ghost here. Taking a
// ghost for a removed entry would drop a whole tree in silence, so the directory is listed again:
// a name that is no longer listed has vanished, and one that keeps being listed is an error.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <unordered_set>

#include "posix/traversal/common/step_context.h"

namespace posix_dirent {

// This stands in place of an errno. It means that what was listed is no longer there, so there is
// nothing to enter and no error to report.
inline constexpr int kVanished = -1;

// Whether `code` is how a file system says that a file has been removed. NFS and libfuse can say
// ESTALE, and /proc says ESRCH of a process that has ended.
inline bool says_removed(int code) { return code == ENOENT || code == ESTALE || code == ESRCH; }

// Whether `code` can come from a removal, though it usually has another cause and so proves
// nothing.
//
// When a directory on FUSE has been replaced by a file, the server says ENOTDIR of the paths below
// it. Once Linux has seen the change, it says EIO of every call on the old directory. And /proc
// says EINVAL below the net/ directory of a process that has ended.
inline bool may_come_from_removal(int code) {
  return code == ENOTDIR || code == EIO || code == EINVAL;
}

// Whether a failure with `code` has to be checked before it is reported.
inline bool may_be_gone(int code) { return says_removed(code) || may_come_from_removal(code); }

// Whether the file system says that the open directory `fd` has been removed: its link count is 0,
// or its stat fails with a code that `counts`.
bool reports_removal(int fd, bool (*counts)(int code) = says_removed);

// The entries of one directory on which a call has failed with a code that `may_be_gone`.
//
// In a quiet directory each entry is checked at once, which keeps an error in its place among the
// entries. In a directory that is changing, a new listing for each entry would take quadratic
// time. So there the checks are deferred until the directory is left, and share their listings.
//
// The caller holds StepContext::spare_fd. In every method, `fd` is the open directory.
class MissingEntries {
 public:
  using Errors = std::map<std::string, Error, std::less<>>;  // by name

  // Decides about the entry `name`, on which a call has failed with `error`. Returns the error to
  // report, or kVanished. It also returns kVanished if it defers the check.
  //
  // If an lstat has said ENOENT, an entry that can be looked up again counts as vanished: it was
  // removed and made anew. After any other failure, an entry that is still listed keeps its error.
  Error check(const StepContext& context, int fd, const char* name, Error error);

  // Records that the directory is changing, so that all further checks are deferred.
  void note_change() { is_changing_ = true; }

  // Makes the deferred checks. If that succeeds, `deferred` holds only errors to report.
  Status check_deferred(const StepContext& context, int fd);

  const Errors& deferred() const { return deferred_; }

 private:
  Error defer(const char* name, Error error);

  std::optional<Stat> first_stat_;  // of the directory, when its first entry was checked
  bool is_changing_ = false;
  Errors deferred_;

  // Every name in the directory, once it has proved to have a ghost. It may have thousands, and
  // this spares each of the others its own listings.
  std::unordered_set<std::string> names_beside_ghost_;
};

}  // namespace posix_dirent
