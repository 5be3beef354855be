// The visitor behind diskUsage.
#pragma once

#include <mutex>
#include <set>

#include "posix/traversal/walker.h"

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
  explicit UsageCounter(Scope scope) : scope_(std::move(scope)) {}

  Usage total() const;

  Result<UniqueFd> open(const Node& dir, int parent) override;
  bool enter(Node& dir, Result<int> fd, Findings& findings) override;
  void visit(Node& dir, int fd, Batch& entries, Error error, Findings& findings) override;
  bool leave(Node&, Result<int>, Findings&) override { return false; }

 private:
  Result<Stat> stat_root(Result<int> fd) const;
  bool is_first_sight(const Stat& stat);
  void add_to_total(const Usage& usage);

  const Scope scope_;
  dev_t root_device_ = 0;  // set on entering the root, before any other step

  mutable std::mutex mutex_;  // guards the two below
  Usage total_;
  std::set<std::pair<dev_t, ino_t>> linked_;  // the files seen so far that have several names
};

}  // namespace posix_dirent
