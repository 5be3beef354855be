// The visitor behind diskUsage.
#pragma once

#include <mutex>
#include <set>

#include "posix/traversal/visitors/scope.h"

namespace posix_dirent {

struct Usage {
  uint64_t files = 0;
  uint64_t directories = 0;
  // Sparse files can add up to more than 2^64 bytes; a sum that loses digits beats one that wraps.
  double apparent_bytes = 0;
  double allocated_bytes = 0;
};

class UsageCounter final : public Visitor {
 public:
  UsageCounter(Target root, Scope scope) : Visitor(std::move(root)), scope_(std::move(scope)) {}

  Usage total() const;

  std::unique_ptr<Node> make_root() const override { return std::make_unique<Directory>(); }
  Needs needs() const override;
  Result<UniqueFd> open_root(const Target& root) override;
  Result<Entering> before_open(Node& dir, int parent) override;
  Result<Entering> after_open(Node& node, int fd) override;
  Result<Entering> after_failed_open(Node& dir, int parent) override;
  void enter(Node& dir, const Opening& opening, Findings& findings) override;
  size_t visit(Node& node, int fd, Batch& entries, OnShortage on_shortage,
               Findings& findings) override;
  AfterLeave leave(Node& dir, Result<int> parent, Findings& findings) override;

 private:
  struct Directory : Node {
    const Node* above_mount = nullptr;  // the directory that holds the last mount on the way here
  };

  Result<Entering> stat_entry(Node& dir, int parent);
  bool is_foreign(const Node& dir, const Stat& stat) const;
  static Result<bool> closes_mount_loop(Directory& dir, int fd);
  bool is_first_sight(const Stat& stat);
  void add_to_total(const Usage& usage);

  const Scope scope_;
  std::unique_ptr<Stat> root_stat_;  // set if the root cannot be opened

  mutable std::mutex mutex_;  // guards the two below
  Usage total_;
  std::set<std::pair<dev_t, ino_t>> linked_;  // the files seen so far that have several names
};

}  // namespace posix_dirent
