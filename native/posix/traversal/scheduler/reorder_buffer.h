// Depth-first order for the records of a traversal whose steps run in any order.
#pragma once

#include <list>
#include <memory>

#include "posix/traversal/scheduler/outbox.h"

namespace posix_dirent {

struct Node;
struct Findings;

// Each unfinished directory has a place in one list, behind those of its subdirectories: the point
// at which its next records belong. Records wait in front of a place, and go out when it is first.
class ReorderBuffer {
  struct Run {
    std::shared_ptr<const Batch> records;
    size_t begin;
    size_t end;
  };

 public:
  struct Place {
    Node* node;
    std::list<Run> waiting{};
    size_t weight = 0;  // of what was read for them, in entries
  };
  using Places = std::list<Place>;

  ReorderBuffer(Node& root, Outbox& outbox);

  // The directories in the order in which the consumer will need them.
  const Places& places() const { return places_; }

  // How many entries have been read that the consumer has not taken, roughly.
  size_t read_ahead() const { return weight_ + outbox_.size(); }

  // Puts what a step has found in `node` behind what earlier ones did.
  void add(Node& node, const Findings& findings, size_t weight);

  // Gives up the place of a directory that has nothing more to say.
  void remove(Node& node);

 private:
  void release();

  Outbox& outbox_;
  Places places_;
  size_t weight_ = 0;
};

}  // namespace posix_dirent
