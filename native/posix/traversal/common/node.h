// A directory that a traversal has found and not yet finished with.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <unordered_set>

#include "posix/listing/sort.h"
#include "posix/platform/platform.h"
#include "posix/traversal/scheduler/reorder_buffer.h"

namespace posix_dirent {

// Each visitor derives its own kind, with what it has to remember of a directory.
struct Node {
  virtual ~Node() = default;

  bool is_root() const { return parent == nullptr; }

  // What its parent's listing said. Fixed once it is opened, so any thread may read it.
  Node* parent = nullptr;
  std::string name;
  uint32_t depth = 0;
  Record record;
  std::unique_ptr<Stat> stat;
  size_t turn = 0;       // how many records of the step that found it come before it
  bool is_link = false;  // reached through a link, so that its ".." is not `parent`

  // Set by the step that opens it, before it has any children.
  bool announced = false;                 // a record has told the consumer its slot
  bool loops = false;                     // it contains itself, and is not entered
  uint32_t slot = 0;                      // what records call it, until it is left
  uint32_t finite_period = 0;             // see loops.cc
  std::optional<platform::LastingId> id;  // if anybody has needed it

  // For the one step that is reading it.
  Error failure;                          // what cut its listing short
  std::unique_ptr<SortedEntries> sorted;  // its entries, if they are too many for one step

  // StepRunner's, under the lock.
  enum class State : uint8_t { kToAsk, kAsked, kToOpen, kBegun };
  State state = State::kToOpen;
  uint32_t reads = 0;   // steps that are reading it, or are queued to
  size_t index = 0;     // among all nodes
  size_t children = 0;  // the unfinished ones
  ReorderBuffer::Places::iterator place;

  // FdCache's, under the lock.
  platform::DirReader dir;  // closed while it is evicted
  uint32_t pins = 0;        // steps that are using its fd
  Node* older = nullptr;    // neighbours in the list of open directories with no pins
  Node* newer = nullptr;

  // Its entries that may have vanished: see vanishing.h. Guarded by StepContext::spare_fd.
  struct MissingEntries {
    using Suspects = std::map<std::string, Error, std::less<>>;
    std::optional<Stat> first_stat;  // of the directory, at the first doubt
    bool is_changing = false;
    bool is_removed = false;  // by its own word
    Suspects waiting;
    std::unordered_set<std::string> beside_ghost;  // its names, once one has proved an error
  };
  std::unique_ptr<MissingEntries> missing;
};

}  // namespace posix_dirent
