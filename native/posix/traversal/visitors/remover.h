// The visitor behind a recursive removeAt.
#pragma once

#include <atomic>

#include "posix/traversal/common/visitor.h"

namespace posix_dirent {

// A pass over a directory unlinks its files, removes its subdirectories, and ends with an rmdir. If
// that finds the directory not empty, or finds a file in its place, another pass follows.
//
// Every unlink and rmdir names a single entry of an open directory, and no directory is opened
// through a link. So a race cannot lead the removal out of its tree. It goes on after a failure,
// and reports only the first.
//
// It need not check whether an entry that gives ENOENT has really gone, because the rmdir above it
// will tell. So it reports ENOENT only of the root.
class Remover final : public Visitor {
 public:
  explicit Remover(Target root) : Visitor(std::move(root)) {}

  Needs needs() const override;
  std::unique_ptr<Node> make_root() const override { return std::make_unique<Directory>(); }
  Result<UniqueFd> open(const Node& dir, int parent) override;
  Result<Entering> after_open(Node& dir, int fd) override;
  void enter(Node& node, const Opening& opening, Findings& findings) override;
  size_t visit(Node& node, int fd, Batch& entries, OnShortage on_shortage,
               Findings& findings) override;
  AfterLeave leave(Node& node, Result<int> parent, Findings& findings) override;

 private:
  struct Directory : Node {
    Error open_error;                      // why this pass could not open or list it, if so
    std::atomic<bool> has_failure{false};  // something in it could not be removed
    std::atomic<size_t> listed{0};         // how many entries this pass has found
    size_t fewest_listed = SIZE_MAX;       // the fewest that any earlier pass has found
    uint8_t passes_without_progress = 0;

    // Ends a pass, and returns whether another is worth making.
    bool earns_another_pass();
  };

  Status check_same_mount(int fd) const;
  AfterLeave remove_or_retry(Directory& dir, Result<int> parent, Findings& findings);
  Error remove_emptied(const Directory& dir, Result<int> parent) const;
  void fail(Directory& dir, std::string_view name, Error error, Findings& findings);

  std::atomic<bool> has_reported_failure_{false};

  // These are set when the root is opened, while no other step runs.
  bool root_has_existed_ = false;
  dev_t root_device_ = 0;
};

}  // namespace posix_dirent
