// The unit of a traversal's work. docs/architecture.md has a diagram of how the steps follow on.
#pragma once

#include "posix/traversal/common/node.h"

namespace posix_dirent {

enum class StepKind : uint8_t {
  kOpen,    // open the directory, and read and visit its first batch of entries
  kResume,  // read and visit the next batch of a half-read directory
  kVisit,   // visit the entries that an earlier step had to leave for lack of fds
  kLeave,   // close the directory, once everything below it is finished
};

struct Step {
  StepKind kind = StepKind::kOpen;
  Node* dir = nullptr;
};

}  // namespace posix_dirent
