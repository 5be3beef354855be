// Following symbolic links in a walk, and noticing the ones that lead back to an ancestor.
#pragma once

#include <set>
#include <tuple>

#include "posix/threads/lock.h"
#include "posix/traversal/visitors/walk_node.h"

namespace posix_dirent {

// An unconfined walk lets the kernel follow a link from the directory that holds it. In a confined
// walk a link may lead anywhere inside the base, which may be above the root. So it is resolved
// from the base instead.
//
// Any thread may call any method, without the traversal's lock. `fd` is always that of `dir`.
class LinkFollower {
 public:
  LinkFollower(StepContext& context, bool is_confined, decltype(&stat_at) stat_function)
      : context_(context), is_confined_(is_confined), stat_function_(stat_function) {}

  // A confined walk calls this each time that it has opened its root, while no other step runs.
  Status find_root();

  // Makes `link`, an entry of `dir`, describe its target. A link that dangles, or is part of a
  // cycle of links, stays a plain link. Any other failure is kept in `link.failure`.
  void follow(WalkNode& dir, int fd, Lookup& link);

  // Whether the directory `entry`, which has its stat, is `dir` itself or one of its ancestors.
  bool leads_to_ancestor(const WalkNode& dir, int fd, const Lookup& entry);

  // The walk calls this for each directory that it leaves.
  void forget(const WalkNode& dir);

  // In a confined walk: `path`, as a target that cannot lead out of the base.
  Target inside_base(std::string path) const {
    return {Base::at(base_fd(), true), std::move(path)};
  }

 private:
  int base_fd() const { return context_.root_target->base.fd; }
  std::string path_from_base(const WalkNode& dir, std::string_view name) const;
  Result<Stat> stat_target_of(const WalkNode& dir, int fd, Lookup& link) const;
  Error explain_too_many_links(const WalkNode& dir, int fd, const Lookup& link) const;
  bool has_id_of_ancestor(const WalkNode& dir, FileId id);

  StepContext& context_;
  const bool is_confined_;
  decltype(&stat_at) const stat_function_;

  // In a confined walk: the path from the base to the root, with no link in it and a slash at its
  // end. It is empty if the root is the base.
  std::string root_prefix_;

  // The device, the inode number and the depth of each unfinished directory that has a followed
  // link to a directory in it or below it.
  Mutex mutex_;
  std::multiset<std::tuple<dev_t, ino_t, uint32_t>> index_;
};

}  // namespace posix_dirent
