// What a walk knows of an entry, and of a directory that it is in.
#pragma once

#include <optional>

#include "posix/traversal/common/node.h"

namespace posix_dirent {

// An entry of a listing, with whatever its lookup has added.
struct Lookup {
  Record record;
  std::string_view name;       // a NUL follows it
  std::optional<Stat> stat{};  // for a link that was followed, this is the target's
  bool is_followed = false;    // it is a link, and the type in `record` is that of its target
  bool is_loop = false;        // it leads to the directory that holds it, or to an ancestor

  // For a link to a directory in a confined walk: the target's path from the root, free of links.
  std::string real_path{};

  // An error that hides whether there is a tree below the entry, and so has to be raised. A failed
  // stat that hides nothing is only noted in `record.error`.
  Error failure{};
};

struct WalkNode : Node {
  bool is_below_link = false;  // it or one of its ancestors was reached through a link

  // Its lookup is left until the consumer has said that it is not pruned.
  bool awaits_lookup = false;

  // If this is false, it has a node only so that the consumer can be asked about it.
  bool is_to_enter = true;

  // These two come from its Lookup.
  std::string real_path;
  Error lookup_failure;

  // Whether the LinkFollower has it in its index. That class's mutex guards this.
  mutable bool is_indexed = false;
};

}  // namespace posix_dirent
