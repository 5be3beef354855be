// The visitor behind walk. It decides which entries need a stat, which are reported, and which
// directories are entered.
#pragma once

#include "posix/traversal/visitors/links.h"
#include "posix/traversal/visitors/scope.h"

namespace posix_dirent {

// docs/walking.md describes each of these.
struct WalkOptions {
  uint32_t min_depth = 0;
  uint32_t max_depth = UINT32_MAX;
  uint32_t types = UINT32_MAX;  // bit n is set if entries of d_type n are reported
  Patterns::Pointer match;      // null if every name is reported
  bool follow = false;
  bool post_order = false;
  bool stat = false;
  Order order;
};

// An entry that is not entered is reported by the visit of its directory. One that is entered gets
// a node, and is reported when that is entered or, with `post_order`, left.
class Walker final : public Visitor {
 public:
  Walker(Target root, Scope scope, WalkOptions options)
      : Visitor(std::move(root)), scope_(std::move(scope)), options_(std::move(options)) {}

  Needs needs() const override;
  std::unique_ptr<Node> make_root() const override { return std::make_unique<WalkNode>(); }
  Result<UniqueFd> open_root(const Target& root) override;
  Result<Entering> before_open(Node& node, int parent) override;
  Result<UniqueFd> open(const Node& node, int parent) override;
  Result<Stat> stat_link_target(const Node& node, int parent) const override;
  Result<Entering> after_open(Node& dir, int fd) override;
  void enter(Node& node, const Opening& opening, Findings& findings) override;
  size_t visit(Node& node, int fd, Batch& entries, OnShortage on_shortage,
               Findings& findings) override;
  AfterLeave leave(Node& node, Result<int> parent, Findings& findings) override;

 private:
  bool is_confined() const { return root().base.confined; }

  // Whether the walk has to know the device and inode number of each directory.
  bool needs_identity() const { return options_.follow || scope_.same_file_system; }

  bool needs_stat_to_descend(uint8_t type) const;
  bool lookup_awaits_answer(uint8_t type) const;
  std::vector<Lookup> look_up_all(WalkNode& dir, int fd, Batch& entries);
  void look_up(WalkNode& dir, int fd, Lookup& entry);
  void emit_or_queue(WalkNode& dir, Lookup& entry, Findings& findings) const;
  void fill_node(WalkNode& child, Lookup& entry) const;
  bool is_to_enter(const WalkNode& dir, const Lookup& entry) const;
  bool is_reported(std::string_view name, uint8_t type, uint32_t depth) const;

  const Scope scope_;
  const WalkOptions options_;

  // Only a stat that the caller gets needs the birth time.
  decltype(&stat_at) const stat_function_ = options_.stat ? platform::stat_with_birth : stat_at;
  LinkFollower links_{context, is_confined(), stat_function_};
  dev_t root_device_ = 0;  // it is set when the root is opened, before any other step runs
};

}  // namespace posix_dirent
