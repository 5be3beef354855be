// An atomic write: a new file that takes a name only once it is complete.
#pragma once

#include <optional>

#include "posix/files/new_name.h"
#include "posix/files/open_file.h"
#include "posix/platform/files.h"

namespace posix_dirent {

struct WriteOptions {
  int flags = 0;
  std::optional<mode_t> mode;
  bool atomic = false;
  bool syncs = false;  // whether the write is to outlast a power cut
};

// Call `begin`, then `write`, then `commit`. Destroying a Draft before `commit` discards the new
// file.
//
// Where the system allows, the new file has no name until the commit, so a crash during the write
// cannot leave it behind. Elsewhere it has a hidden, random name in the same directory. Either way
// it gets its final name by a rename, which is the event that file watchers look for.
class Draft {
 public:
  // Without a `mode`, the new file takes the attributes of the file that it replaces. With
  // O_EXCL, the write fails with EEXIST instead of replacing anything.
  Draft(const WriteOptions& options, StopFlag stop)
      : mode_(options.mode),
        is_exclusive_((options.flags & O_EXCL) != 0),
        syncs_(options.syncs),
        stop_(std::move(stop)) {}

  // The path must end in a name, with no slash after it.
  Status begin(const Target& target);
  Status write(std::string_view bytes) { return file_.write(bytes); }
  Status commit();

  // A failed commit may already have removed the old file. The new file is then kept under its
  // hidden name, and this returns that name. Otherwise it is empty.
  const std::string& kept_name() const { return kept_name_; }

 private:
  Status create(const Target& target);
  Status read_old_attributes();
  Status apply_old_attributes(int fd);
  mode_t initial_mode() const;
  Status create_hidden();
  template <class Make>
  Status take_hidden_name(Make make);
  Status sync_file(int fd);
  Status sync_and_close();
  Status publish_nameless();
  Status publish_hidden();
  Status give_final_name();
  Status take_free_name();
  Status link_hidden();
  Status rename_hidden();

  const std::optional<mode_t> mode_;
  const bool is_exclusive_;
  const bool syncs_;
  const StopFlag stop_;

  UniqueFd dir_;
  bool can_sync_dir_ = true;                 // false if `dir_` could not be opened for reading
  std::string name_;                         // the final name, in `dir_`
  bool replaces_ = false;                    // an old file has been seen at `name_`
  std::optional<platform::Attributes> old_;  // the attributes to give to the new file
  bool has_old_attributes_ = false;          // the new file has been given the current `old_`
  std::string kept_name_;
  NewName hidden_;  // the new file's temporary name, if it has one
  // This is declared after `hidden_`, so that it is closed before that name is unlinked. When an
  // open file is unlinked, NFS and FUSE rename it instead of removing it.
  OpenFile file_;
};

}  // namespace posix_dirent
