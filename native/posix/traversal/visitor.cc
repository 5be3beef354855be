#include "posix/traversal/visitor.h"

#include <algorithm>

namespace posix_dirent {

Node& Findings::descend(Node& dir, const Record& record, std::string_view name, const Stat* stat) {
  Node& child = subdirectories.emplace_back();
  child.place = std::prev(subdirectories.end());
  child.parent = &dir;
  child.name = name;
  child.depth = dir.depth + 1;
  child.record = record;
  child.record.parent = dir.slot;
  if (stat != nullptr) child.stat = std::make_unique<Stat>(*stat);
  return child;
}

void add_directory(Batch& records, const Node& dir, Role role) {
  Entry& entry = records.add(dir.record, dir.name, dir.stat.get());
  entry.role = role;
  entry.slot = dir.slot;
}

void add_failure(Batch& records, const Node& dir, std::string_view name, Error error) {
  Record record;
  record.role = Role::kFailure;
  record.error = error;
  records.add(record, path_from_root(dir, name));
}

std::string path_from_root(const Node& dir, std::string_view name) {
  // Built backwards, then turned round.
  std::string path(name.rbegin(), name.rend());
  for (const Node* node = &dir; node->parent != nullptr; node = node->parent) {
    if (!path.empty()) path += '/';
    path.append(node->name.rbegin(), node->name.rend());
  }
  std::reverse(path.begin(), path.end());
  return path;
}

Result<UniqueFd> open_subdirectory(const Node& dir, int parent) {
  return open_at(parent, dir.name.c_str(), kReadDirectory | O_NOFOLLOW);
}

}  // namespace posix_dirent
