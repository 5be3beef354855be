// The visitor behind walk.
#pragma once

#include <optional>

#include "posix/pattern.h"
#include "posix/resolver.h"
#include "posix/sort.h"
#include "posix/traversal/visitor.h"

namespace posix_dirent {

// What walk and diskUsage both take.
struct Scope {
  Target root;
  Patterns prune;
  bool asks = false;  // see TraversalOptions
  bool same_file_system = false;
};

struct WalkOptions {
  uint32_t min_depth = 0;
  uint32_t max_depth = UINT32_MAX;
  uint32_t types = UINT32_MAX;  // bit n stands for d_type n
  std::optional<Patterns> match;
  bool follow = false;
  bool post_order = false;
  bool stat = false;
  Order order;
};

class Walker final : public Visitor {
 public:
  Walker(Scope scope, WalkOptions options)
      : scope_(std::move(scope)), options_(std::move(options)) {}

  Result<UniqueFd> open(const Node& dir, int parent) override;
  bool enter(Node& dir, Result<int> fd, Findings& findings) override;
  void visit(Node& dir, int fd, Batch& entries, Error error, Findings& findings) override;
  bool leave(Node& dir, Result<int> parent, Findings& findings) override;

 private:
  // An entry, and what looking closer has shown.
  struct Found {
    Record record;
    std::string_view name;
    std::optional<Stat> stat;
    bool followed = false;
    Error problem;  // keeps the walk from knowing whether, or where, to descend
  };

  bool reports(std::string_view name, uint8_t type, uint32_t depth) const;
  bool needs_identity() const { return options_.follow || scope_.same_file_system; }
  bool needs_look(uint8_t type) const;
  void look_at(const Node& dir, int fd, Found& found) const;
  void follow_link(const Node& dir, int fd, Found& found) const;
  void dispose_of(Node& dir, const Found& found, Batch& records, Findings& findings) const;
  Target confined_target(const Node& dir, std::string_view name) const;

  const Scope scope_;
  const WalkOptions options_;
  int root_fd_ = -1;  // these two are set on entering the root, before any other step
  dev_t root_device_ = 0;
};

}  // namespace posix_dirent
