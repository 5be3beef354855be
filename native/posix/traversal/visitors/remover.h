// The visitor behind a recursive removeAt.
#pragma once

#include <atomic>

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
  Result<UniqueFd> open(const Node& dir, int parent) override;
  Result<Entering> after_open(Node& dir, int fd) override;
  void enter(Node& node, const Opening& opening, Findings& findings) override;
  size_t visit(Node& node, int fd, Batch& entries, OnShortage on_shortage,
               Findings& findings) override;
  AfterLeave leave(Node& node, Result<int> parent, Findings& findings) override;

 private:
  struct Directory : Node {
    Error unopened;                    // why it could not be entered
    std::atomic<bool> blocked{false};  // something in it could not be removed
    std::atomic<size_t> listed{0};     // how many entries this pass has found
    size_t fewest_listed = SIZE_MAX;   // in any pass
    uint8_t idle_passes = 0;           // those that did not lower `fewest_listed`

    bool earns_another_pass();
  };

  Status check_same_mount(int fd) const;
  AfterLeave finish_pass(Directory& dir, Result<int> parent, Findings& findings);
  Error remove_emptied(const Directory& dir, Result<int> parent) const;
  void fail(Directory& dir, std::string_view name, Error error, Findings& findings);

  std::atomic<bool> failed_{false};

  // Set on opening the root.
  bool target_was_seen_ = false;
  dev_t device_ = 0;
};

}  // namespace posix_dirent
