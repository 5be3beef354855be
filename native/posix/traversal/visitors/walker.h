// The visitor behind walk.
#pragma once

#include <optional>
#include <set>

#include "posix/threads/lock.h"
#include "posix/traversal/visitors/scope.h"

namespace posix_dirent {

struct WalkOptions {
  uint32_t min_depth = 0;
  uint32_t max_depth = UINT32_MAX;
  uint32_t types = UINT32_MAX;  // bit n stands for d_type n
  Patterns::Pointer match;
  bool follow = false;
  bool post_order = false;
  bool stat = false;
  Order order;
};

class Walker final : public Visitor {
 public:
  Walker(Target root, Scope scope, WalkOptions options)
      : Visitor(std::move(root)), scope_(std::move(scope)), options_(std::move(options)) {}

  std::unique_ptr<Node> make_root() const override { return std::make_unique<Directory>(); }
  Needs needs() const override;
  Result<Entering> before_open(Node& node, int parent) override;
  Result<UniqueFd> open(const Node& node, int parent) override;
  Result<Stat> stat_link_target(const Node& node, int parent) const override;
  Result<Entering> after_open(Node& node, int fd) override;
  void enter(Node& node, const Opening& opening, Findings& findings) override;
  size_t visit(Node& node, int fd, Batch& entries, OnShortage on_shortage,
               Findings& findings) override;
  AfterLeave leave(Node& node, Result<int> parent, Findings& findings) override;

 private:
  // An entry, and what looking closer has shown.
  struct Found {
    Record record;
    std::string_view name;
    std::optional<Stat> stat{};
    bool followed = false;
    bool loops = false;
    std::string real_path{};  // a confined link: where it leads, from the root and by no link
    Error problem{};          // keeps the walk from knowing whether, or where, to descend
  };

  struct Directory : Node {
    bool below_link = false;          // it or an ancestor is a link
    mutable bool is_indexed = false;  // in `entered_`
    bool awaits_stat = false;
    bool is_entered = true;  // if not, it is here only to be asked about
    std::string real_path;   // these two as in Found
    Error problem;
  };

  bool confined() const { return root().base.confined; }
  bool reports(std::string_view name, uint8_t type, uint32_t depth) const;
  bool needs_identity() const { return options_.follow || scope_.same_file_system; }
  bool needs_stat(uint8_t type) const;
  bool awaits_answer(uint8_t type) const;
  void stat_entry(Directory& dir, int fd, Found& found);
  void follow_link(Directory& dir, int fd, Found& found);
  Result<Stat> stat_confined_link(const Directory& dir, Found& found) const;
  bool is_above(const Directory& dir, FileId id);
  bool leads_back(const Directory& dir, int fd, const Found& found);
  bool is_to_enter(const Directory& dir, const Found& found) const;
  void describe(Directory& child, Found& found) const;
  void emit_or_queue(Directory& dir, Found& found, Findings& findings) const;
  Target inside_root(std::string path) const {
    return {Base::at(context.root_fd, true), std::move(path)};
  }
  static std::string real_path_of(const Directory& dir, std::string_view name);

  const Scope scope_;
  const WalkOptions options_;
  decltype(&stat_at) const stat_ = options_.stat ? platform::stat_with_birth : stat_at;
  dev_t root_device_ = 0;  // set on opening the root, while no other step runs

  // The device, inode and depth of each unfinished directory that has a followed link at or below
  // it.
  Mutex mutex_;
  std::multiset<std::tuple<dev_t, ino_t, uint32_t>> entered_;
};

}  // namespace posix_dirent
