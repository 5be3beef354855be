// The options that walk and diskUsage share, which say where they may go.
#pragma once

#include "posix/traversal/common/visitor.h"
#include "posix/traversal/visitors/pattern.h"

namespace posix_dirent {

struct Scope {
  Patterns::Pointer prune;  // the string patterns of `prune`, or null if there are none
  Questions questions = Questions::kNone;
  bool same_file_system = false;

  bool prunes(uint8_t type, std::string_view name) const {
    return type == DT_DIR && prune && prune->any_matches(name);
  }

  // Whether the consumer is asked about each subdirectory that the patterns do not prune.
  bool asks() const { return questions != Questions::kNone; }
};

}  // namespace posix_dirent
