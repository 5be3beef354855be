// A directory that a traversal has found and not yet finished with.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <unordered_set>

#include "posix/system/batch.h"
#include "posix/system/platform.h"

namespace posix_dirent {

// Each visitor derives its own kind, with what it has to remember of a directory.
struct Node {
  virtual ~Node() = default;

  bool is_root() const { return parent == nullptr; }

  // What its parent's listing said. Fixed from then on, so any thread may read it.
  Node* parent = nullptr;
  std::string name;
  uint32_t depth = 0;
  Record record;
  std::unique_ptr<Stat> stat;
  bool is_link = false;  // reached through a link, so that its ".." is not `parent`

  // Set by the step that opens it, before it has any children.
  uint32_t slot = 0;           // what records call it, until it is left
  bool announced = false;      // a record has told the consumer its slot
  bool loops = false;          // it contains itself, and is not entered
  uint32_t finite_period = 0;  // see loops.cc
  std::optional<FileId> id;    // if anybody has needed it

  // Descent's, under the lock.
  size_t index = 0;     // among all nodes
  size_t children = 0;  // the unfinished ones
  uint32_t reads = 0;   // steps that are reading it, or are queued to

  // FdCache', under the lock.
  platform::DirReader dir;  // closed while it is evicted
  uint32_t pins = 0;        // steps that are using its fd
  Node* older = nullptr;    // neighbours in the list of open directories with no pins
  Node* newer = nullptr;

  // A later listing, made to see whether an entry has vanished. Guarded by StepContext::spare_fd.
  struct Relisting {
    std::unordered_set<std::string> names;
    bool has_ghosts = false;  // it keeps listing a name that cannot be looked up
  };
  std::unique_ptr<Relisting> relisting;
};

}  // namespace posix_dirent
