// A directory that a traversal has found and has not finished yet.
#pragma once

#include <list>
#include <memory>
#include <optional>
#include <string>

#include "posix/listing/sort.h"
#include "posix/platform/platform.h"
#include "posix/traversal/common/missing_entries.h"

namespace posix_dirent {

struct Marker;  // see scheduler/reorder_buffer.h

// A node lives from the step that finds it in its parent's listing to the step that leaves it. Its
// parent outlives it. Each visitor derives its own kind of node, with the fields that it needs.
//
// The fields are grouped by who may change them, since not all are guarded by the lock.
struct Node {
  static constexpr uint32_t kNoSlot = UINT32_MAX;

  virtual ~Node() = default;

  bool is_root() const { return parent == nullptr; }

  // What the parent's listing said about it. These do not change once the directory has been
  // opened, so any thread may read them.
  Node* parent = nullptr;
  std::string name;
  uint32_t depth = 0;
  Record record;
  std::unique_ptr<Stat> stat;
  size_t records_before = 0;  // how many records of the step that found it go out before it
  bool is_link = false;       // it is reached through a link, so its ".." need not be `parent`

  // These are set by the step that opens the directory, before it has any children.
  uint32_t slot = kNoSlot;                  // the number by which records refer to it
  bool is_announced = false;                // a record has told the consumer its slot
  bool is_loop = false;                     // it contains itself, so it is not entered
  uint32_t finite_period = 0;               // see LoopGuard::repeats_for_ever
  std::optional<platform::DirectoryId> id;  // set only if something needs it

  // These belong to the one step that is reading the directory.
  Error failure;                          // what cut its listing short, if anything did
  std::unique_ptr<SortedEntries> sorted;  // a sorted walk's entries, if they fill several batches

  // These belong to the scheduler, and are guarded by the lock.
  uint32_t steps = 0;                  // its steps that are queued or running
  size_t children = 0;                 // its subdirectories that are not finished
  size_t index = 0;                    // its position in the WorkQueue's list of nodes
  std::list<Marker>::iterator marker;  // only in a sorted walk

  // The entries that visits had to leave because they ran out of fds, also guarded by the lock.
  // Several threads can visit one directory, so there is one batch for each kVisit step in the
  // queue.
  std::list<Batch> unvisited;

  // These belong to the FdCache, and are guarded by the lock.
  platform::DirReader reader;  // closed while the directory is evicted
  uint32_t pins = 0;           // how many steps need its fd to stay open
  Node* older = nullptr;       // its neighbours in the list of idle directories
  Node* newer = nullptr;

  // This is made when the first lookup of an entry fails, and is guarded by StepContext::spare_fd.
  std::unique_ptr<MissingEntries> missing;
};

}  // namespace posix_dirent
