#include "posix/traversal/common/visitor.h"

namespace posix_dirent {

void add_directory(Batch& records, const Node& dir, Role role) {
  Entry& entry = records.add(dir.record, dir.name, dir.stat.get());
  entry.role = role;
  entry.slot = dir.slot;
}

// Like every record, a failure holds a bare name and its parent's slot. Building a path for each
// one would take time in proportion to the depth.
void add_failure(Batch& records, const Node& dir, std::string_view name, Error error) {
  Record record;
  record.role = Role::kFailure;
  record.error = error;
  record.parent = name.empty() ? dir.record.parent : dir.slot;
  records.add(record, name.empty() ? dir.name : name);
}

Result<UniqueFd> Visitor::open_root(const Target& root) {
  return open_target(root, kReadDirectory);
}

Result<UniqueFd> Visitor::open(const Node& dir, int parent) {
  return open_at(parent, dir.name.c_str(), kReadDirectory | (dir.is_link ? 0 : O_NOFOLLOW));
}

Result<Stat> Visitor::stat_link_target(const Node& dir, int parent) const {
  return platform::stat_uncached(parent, dir.name.c_str(), 0);
}

}  // namespace posix_dirent
