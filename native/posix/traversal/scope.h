// What walk and diskUsage both take.
#pragma once

#include "posix/traversal/pattern.h"

namespace posix_dirent {

struct Scope {
  Patterns prune;
  bool asks = false;  // the consumer decides whether each subdirectory is pruned
  bool same_file_system = false;
};

}  // namespace posix_dirent
