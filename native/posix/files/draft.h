// An atomic write: a new file that takes a name only once it is complete and synced.
#pragma once

#include <optional>

#include "posix/files/new_name.h"
#include "posix/files/open_file.h"
#include "posix/platform/files.h"

namespace posix_dirent {

// Begin, write, and commit. Destroying it before that discards it.
//
// Where the system allows, it has no name meanwhile, so that nothing can leave it behind. Elsewhere
// it has a hidden one.
class Draft {
 public:
  // Without a `mode`, it takes the attributes of the file that it replaces. An `exclusive` one
  // replaces nothing.
  Draft(std::optional<mode_t> mode, bool exclusive, StopFlag stop)
      : mode_(mode), is_exclusive_(exclusive), stop_(std::move(stop)) {}

  // The path must end in a name, with no slash after it.
  Status begin(const Target& target);
  Status write(std::string_view bytes) { return file_.write(bytes); }
  Status commit();

  // After a failed commit: the hidden name of the new file, if it is kept since the old has gone.
  const std::string& kept_name() const { return kept_name_; }

 private:
  Status create(const Target& target);
  Status look_at_old();
  Status follow_old(int fd);
  mode_t first_mode() const;
  Status create_hidden();
  template <class Make>
  Status take_hidden_name(Make make);
  Status seal();
  Status publish_nameless();
  Status publish_hidden();
  Status rename_hidden();

  const std::optional<mode_t> mode_;
  const bool is_exclusive_;
  const StopFlag stop_;

  UniqueFd dir_;
  bool can_sync_dir_ = true;
  std::string name_;
  bool replaces_ = false;  // something has been seen at that name
  std::optional<platform::Attributes> old_;
  bool is_like_old_ = false;  // the new file has been given `old_`
  std::string kept_name_;
  NewName hidden_;
  OpenFile file_;  // closed first: NFS and FUSE answer the unlink of an open file with a rename
};

}  // namespace posix_dirent
