// Puts the records of a sorted walk in depth-first order, although its steps run in any order.
#pragma once

#include <list>
#include <optional>
#include <vector>

#include "posix/traversal/scheduler/outbox.h"
#include "posix/traversal/scheduler/step.h"

namespace posix_dirent {

// The point in the output at which the next records of one unfinished directory belong.
struct Marker {
  Node* dir;
  Outbox::Ranges waiting{};  // the records between the previous marker and this one
  size_t weight = 0;         // the memory that was taken to read them, counted in entries

  // These two belong to the SortedQueue.
  std::optional<StepKind> queued{};  // the directory's step that is in the queue, if there is one
  bool is_unasked = false;           // the question about it is being held back
};

// The buffer is a list of markers in the order of the output, so a directory's marker is behind
// those of its subdirectories. New records are put just in front of their directory's marker. The
// records in front of the first marker have nothing unfinished before them, and go to the outbox.
//
// Suppose that the root has the entries a/, b, c/ and d. When it has been visited, the list is:
//
//     [a]  b  [c]  d  [root]
//
// If c is read first, its records (c, c/x) wait between b and [c]. Those of a go out at once. When
// a is left, its marker is removed, and everything up to [c] follows.
class ReorderBuffer {
 public:
  ReorderBuffer(Node& root, Outbox& outbox);

  const std::list<Marker>& markers() const { return markers_; }

  // The sum of the markers' weights.
  size_t weight() const { return weight_; }

  // Adds what a step has found in `dir`, behind what earlier steps found there. Each of the
  // `children` gets a marker at its place among the `records`.
  void add(Node& dir, const Batch& records, const std::vector<Node*>& children, size_t weight);

  // Removes the marker of a directory that will have no more records.
  void remove(Node& dir);

 private:
  void release_first();

  Outbox& outbox_;
  std::list<Marker> markers_;
  size_t weight_ = 0;
};

}  // namespace posix_dirent
