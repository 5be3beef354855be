// The visitor behind a recursive removeAt.
#pragma once

#include <atomic>
#include <optional>

#include "posix/traversal/common/visitor.h"

namespace posix_dirent {

// Every unlink and rmdir names a bare entry of an open directory, and no directory is opened
// through a link. It goes on after a failure, and reports only the first.
//
// It need not ask whether an entry that says ENOENT has really gone: the rmdir above it will tell.
// So it reports ENOENT only of the target itself.
class Remover final : public Visitor {
 public:
  explicit Remover(Target target) : Visitor(std::move(target)) {}

  std::unique_ptr<Node> make_root() const override { return std::make_unique<Directory>(); }
  Needs needs() const override;
  Result<UniqueFd> open_root(const Target& root) override;
  void close_root() override;
  Result<UniqueFd> open(Node& dir, int parent) override;
  bool enter(Node& node, Result<int> fd, Findings& findings) override;
  void visit(Node& node, int fd, Batch& entries, Findings& findings) override;
  bool leave(Node& node, Result<int> parent, Findings& findings) override;

 private:
  struct Directory : Node {
    Error unopened;                    // why it could not be entered
    std::atomic<bool> blocked{false};  // something in it could not be removed
    std::atomic<size_t> listed{0};     // how many entries this pass has found
    size_t fewest_listed = SIZE_MAX;   // in any pass
    uint8_t idle_passes = 0;           // those that did not lower `fewest_listed`

    bool earns_another_pass();
  };

  Result<UniqueFd> open_target_directory(const Target& root);
  Status check_same_mount(int fd) const;
  bool finish_pass(Directory& dir, Result<int> parent, Findings& findings);
  Error remove_emptied(const Directory& dir, Result<int> parent) const;
  void fail(Directory& dir, std::string_view name, Error error, Findings& findings);

  std::atomic<bool> failed_{false};

  // Set by open_root.
  std::optional<Location> target_;
  std::shared_ptr<const void> base_owner_;            // `target_` may borrow the base's fd
  std::optional<platform::LastingId> closed_holder_;  // the directory that `target_` was in
  bool target_was_seen_ = false;
  dev_t device_ = 0;
};

}  // namespace posix_dirent
