// What a traversal does in each directory: the part that differs between walk, du and remove.
#pragma once

#include <atomic>
#include <list>
#include <string_view>

#include "posix/traversal/node.h"

namespace posix_dirent {

// What one step found. It is published as a whole when the step takes the lock again.
struct Findings {
  Batch records;
  std::list<Node> subdirectories;

  // Queues the entry of `dir` to be entered.
  Node& descend(Node& dir, const Record& record, std::string_view name, const Stat* stat);
};

// Adds a record of the directory itself.
void add_directory(Batch& records, const Node& dir, Role role);

// Adds a failure of `name` in `dir`, or of `dir` itself if the name is empty.
void add_failure(Batch& records, const Node& dir, std::string_view name, Error error);

// The path from the root to `name` in `dir`. It takes time in proportion to the depth.
std::string path_from_root(const Node& dir, std::string_view name = {});

// Opens a subdirectory by its bare name, never through a link.
Result<UniqueFd> open_subdirectory(const Node& dir, int parent);

// Whether opening a subdirectory failed because it is gone, or is no longer a directory.
inline bool has_vanished(int code) { return code == ENOENT || may_be_link(code); }

// Methods run on any thread, several at once, and without the lock unless it says otherwise.
class Visitor {
 public:
  virtual ~Visitor() = default;

  // Opens `dir` for reading, given its parent's fd (none for the root). To bring back an evicted
  // directory it is called again, with the lock.
  virtual Result<UniqueFd> open(const Node& dir, int parent) = 0;

  // Called once `dir` is open, or has failed to open. Returns whether to read it.
  virtual bool enter(Node& dir, Result<int> fd, Findings& findings) = 0;

  // Called for each part of the listing, with the error that cut it short, if any.
  virtual void visit(Node& dir, int fd, Batch& entries, Error error, Findings& findings) = 0;

  // Called after everything below `dir`, which is closed. Returns whether to enter it again.
  virtual bool leave(Node& dir, Result<int> parent, Findings& findings) = 0;

  // If not, `leave` may be given no parent.
  virtual bool needs_parent_to_leave() const { return false; }

  // Once set, `visit` may return with its work half done.
  std::atomic<bool> stopping{false};
};

}  // namespace posix_dirent
