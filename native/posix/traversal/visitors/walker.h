// The visitor behind walk.
#pragma once

#include <optional>
#include <set>

#include "posix/threads/lock.h"
#include "posix/traversal/common/visitor.h"

namespace posix_dirent {

struct WalkOptions {
  uint32_t min_depth = 0;
  uint32_t max_depth = UINT32_MAX;
  uint32_t types = UINT32_MAX;  // bit n stands for d_type n
  Patterns::Pointer match;
  bool follow = false;
  bool post_order = false;
  bool stat = false;
  bool asks_with_stat = false;  // so a directory is looked at before it has escaped pruning
  Order order;
};

class Walker final : public Visitor {
 public:
  Walker(Target root, Scope scope, WalkOptions options)
      : Visitor(std::move(root)), scope_(std::move(scope)), options_(std::move(options)) {}

  std::unique_ptr<Node> make_root() const override { return std::make_unique<Directory>(); }
  Needs needs() const override;
  Result<UniqueFd> open_root(const Target& root) override;
  Status examine(Node& node, int parent) override;
  Result<UniqueFd> open(Node& node, int parent) override;
  bool enter(Node& node, Result<int> fd, Findings& findings) override;
  void visit(Node& node, int fd, Batch& entries, Findings& findings) override;
  bool leave(Node& node, Result<int> parent, Findings& findings) override;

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
  bool is_in_scope(Directory& dir, int fd, Findings& findings);
  bool needs_stat(uint8_t type) const;
  bool awaits_answer(uint8_t type) const;
  void stat_entry(Directory& dir, int fd, Found& found);
  void follow_link(const Directory& dir, int fd, Found& found);
  Result<Stat> stat_confined_link(const Directory& dir, Found& found) const;
  bool is_above(const Directory& dir, FileId id);
  bool leads_back(const Directory& dir, int fd, const Found& found);
  bool is_to_enter(const Directory& dir, const Found& found) const;
  void describe(Directory& child, Found& found) const;
  void emit_or_queue(Directory& dir, Found& found, Findings& findings) const;
  Target inside_root(std::string path) const { return {Base::at(root_fd_, true), std::move(path)}; }
  static std::string real_path_of(const Directory& dir, std::string_view name);

  const Scope scope_;
  const WalkOptions options_;
  decltype(&stat_at) const stat_ = options_.stat ? platform::stat_with_birth : stat_at;
  int root_fd_ = -1;  // these two are set on opening the root, while no other step runs
  dev_t root_device_ = 0;

  // The device, inode and depth of each unfinished directory that has a followed link at or below
  // it.
  Mutex mutex_;
  std::multiset<std::tuple<dev_t, ino_t, uint32_t>> entered_;
};

}  // namespace posix_dirent
