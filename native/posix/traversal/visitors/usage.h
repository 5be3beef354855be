// The visitor behind diskUsage. It adds up sizes as du does, and reports no entries.
#pragma once

#include <mutex>
#include <set>

#include "posix/traversal/visitors/scope.h"

namespace posix_dirent {

struct Usage {
  uint64_t files = 0;
  uint64_t directories = 0;
  // Sparse files can add up to more than 2^64 bytes. A double then loses digits, but does not wrap.
  double apparent_bytes = 0;
  double allocated_bytes = 0;
};

// A file is counted by the visit of its directory. A directory is counted when it is entered: by
// then it has escaped pruning, and opening it has set off any automount.
class UsageCounter final : public Visitor {
 public:
  UsageCounter(Target root, Scope scope) : Visitor(std::move(root)), scope_(std::move(scope)) {}

  // What has been counted so far. Any thread may ask.
  Usage total() const;

  Needs needs() const override;
  std::unique_ptr<Node> make_root() const override { return std::make_unique<Directory>(); }
  Result<Entering> before_open(Node& dir, int parent) override;
  Result<UniqueFd> open_root(const Target& root) override;
  Result<Entering> after_open(Node& node, int fd) override;
  Result<Entering> after_failed_open(Node& dir, int parent) override;
  void enter(Node& dir, const Opening& opening, Findings& findings) override;
  size_t visit(Node& node, int fd, Batch& entries, OnShortage on_shortage,
               Findings& findings) override;
  AfterLeave leave(Node& dir, Result<int> parent, Findings& findings) override;

 private:
  struct Directory : Node {
    // The ancestor that holds the last mount point on the way here, or null if there was none.
    const Node* above_mount = nullptr;
  };

  Result<Entering> stat_by_name(Node& dir, int parent);
  bool is_excluded_device(const Node& dir, const Stat& entry) const;
  static Result<bool> is_mount_of_ancestor(Directory& dir, int fd);
  bool is_first_name_of(const Stat& file);
  void add_to_total(const Usage& usage);

  const Scope scope_;
  std::unique_ptr<Stat> unreadable_root_;  // the root's stat, if it may not be opened

  mutable std::mutex mutex_;  // guards the two below
  Usage total_;
  std::set<std::pair<dev_t, ino_t>> hard_linked_;  // the counted files that have several names
};

}  // namespace posix_dirent
