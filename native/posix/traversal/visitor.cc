#include "posix/traversal/visitor.h"

namespace posix_dirent {

void Findings::place(Node& child, Node& dir, const Record& record, std::string_view name,
                     const Stat* stat) {
  child.parent = &dir;
  child.name = name;
  child.depth = dir.depth + 1;
  child.record = record;
  child.record.parent = dir.slot;
  if (stat != nullptr) child.stat = std::make_unique<Stat>(*stat);
}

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
