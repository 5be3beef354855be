// The visitor behind a recursive removeAt.
#pragma once

#include <atomic>
#include <optional>

#include "posix/resolver.h"
#include "posix/traversal/visitor.h"

namespace posix_dirent {

// Every unlink and rmdir names a bare entry of an open directory, and no directory is opened
// through a link. It goes on after a failure, and reports only the first.
class Remover final : public Visitor {
 public:
  Remover(Target target, bool force) : target_(std::move(target)), force_(force) {}

  Result<UniqueFd> open(const Node& dir, int parent) override;
  bool enter(Node& dir, Result<int> fd, Findings& findings) override;
  void visit(Node& dir, int fd, Batch& entries, Error error, Findings& findings) override;
  bool leave(Node& dir, Result<int> parent, Findings& findings) override;
  bool needs_parent_to_leave() const override { return true; }

 private:
  Error check_same_mount(const Node& dir, int fd);
  Error remove_emptied(const Node& dir, int parent) const;
  void fail(Node& dir, std::string_view name, Error error, Findings& findings);

  const Target target_;
  const bool force_;
  std::atomic<bool> failed_{false};

  // Set while the root is opened, when no other step is running.
  std::optional<Location> root_;
  bool root_was_seen_ = false;
  dev_t root_device_ = 0;
};

}  // namespace posix_dirent
