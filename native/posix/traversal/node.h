// A directory that a traversal has found and not yet finished with.
#pragma once

#include <atomic>
#include <list>
#include <memory>
#include <optional>
#include <string>

#include "posix/batch.h"
#include "posix/platform.h"

namespace posix_dirent {

struct Node {
  // What its parent's listing said. Fixed from then on, so any thread may read it.
  Node* parent = nullptr;  // null for the root
  std::string name;
  uint32_t depth = 0;
  Record record;
  std::unique_ptr<Stat> stat;
  bool is_link = false;  // reached through a link, so that its ".." is not `parent`

  // Descent's, under the lock.
  std::list<Node> children;         // the unfinished ones
  std::list<Node>::iterator place;  // in the parent's `children`
  uint32_t reads = 0;               // steps that are reading it, or are queued to
  uint32_t slot = 0;                // what records call it, from being opened to being left

  // OpenDirs', under the lock.
  platform::DirReader dir;   // closed while it is evicted
  std::optional<FileId> id;  // set before eviction at the latest
  Error unidentified;        // why it was evicted without an `id`
  uint32_t pins = 0;         // steps that are using its fd
  Node* older = nullptr;     // neighbours in the list of open directories with no pins
  Node* newer = nullptr;

  // Walker's.
  struct Walk {
    bool below_link = false;      // it or an ancestor is a link
    bool loops = false;           // it is one of its own ancestors
    size_t turn = 0;              // sorted: how many of the parent's `held` come before it
    std::unique_ptr<Batch> held;  // sorted: records that wait for earlier subdirectories
    size_t released = 0;          // sorted: how many of `held` have gone out
  } walk;

  // Remover's.
  struct Removal {
    Error unopened;                     // why it could not be entered
    std::atomic<bool> progress{false};  // this pass removed something from it
    std::atomic<bool> blocked{false};   // something in it could not be removed
    uint8_t idle_passes = 0;
  } removal;
};

}  // namespace posix_dirent
