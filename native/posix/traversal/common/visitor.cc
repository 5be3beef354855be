#include "posix/traversal/common/visitor.h"

namespace posix_dirent {

void add_directory(Batch& records, const Node& dir, Role role) {
  Entry& entry = records.add(dir.record, dir.name, dir.stat.get());
  entry.role = role;
  entry.slot = dir.slot;
}

// Like any record, it holds a bare name: a path for each would cost the whole depth each time.
void add_failure(Batch& records, const Node& dir, std::string_view name, Error error) {
  Record record;
  record.role = Role::kFailure;
  record.error = error;
  record.parent = name.empty() ? dir.record.parent : dir.slot;
  records.add(record, name.empty() ? dir.name : name);
}

}  // namespace posix_dirent
