// What a traversal does in each directory: the part that differs between walk, du and remove.
#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "posix/paths/resolver.h"
#include "posix/traversal/common/node.h"
#include "posix/traversal/common/step_context.h"
#include "posix/traversal/visitors/pattern.h"

namespace posix_dirent {

// What walk and diskUsage both take.
struct Scope {
  Patterns::Pointer prune;
  bool asks = false;  // the consumer decides whether each subdirectory is pruned
  bool same_file_system = false;

  bool prunes(uint8_t type, std::string_view name) const {
    return type == DT_DIR && prune && prune->any_matches(name);
  }
};

// What one step found. It is published as a whole when the step takes the lock again.
struct Findings {
  Batch records;
  std::vector<std::unique_ptr<Node>> subdirectories;

  // Queues an entry of `dir` to be entered.
  template <class Directory>
  Directory& descend(Directory& dir, const Record& record, std::string_view name) {
    Node& child = *subdirectories.emplace_back(std::make_unique<Directory>());
    child.parent = &dir;
    child.name = name;
    child.depth = dir.depth + 1;
    child.record = record;
    child.record.parent = dir.slot;
    child.turn = records.size();
    return static_cast<Directory&>(child);
  }
};

// Adds a record of the directory itself.
void add_directory(Batch& records, const Node& dir, Role role);

// Adds a failure of `name` in `dir`, or of `dir` itself if the name is empty.
void add_failure(Batch& records, const Node& dir, std::string_view name, Error error);

// Methods run on any thread, several at once, and without the lock.
class Visitor {
 public:
  // What a visitor asks of the engine.
  struct Needs {
    Order order;           // if there is one, records go out depth first
    bool asks = false;     // the consumer decides whether each subdirectory is entered
    bool removes = false;  // if not, `leave` is given no parent
    // The fds that it opens for itself, beside the directories that the engine holds.
    size_t own_fds = 1;  // by default, StepContext::spare_fd
    size_t fds_per_thread = 0;
  };

  explicit Visitor(Target root) : root_(std::move(root)) {}
  virtual ~Visitor() = default;

  const Target& root() const { return root_; }

  // Every other node comes from Findings::descend, and so is of the same kind.
  virtual std::unique_ptr<Node> make_root() const = 0;

  virtual Needs needs() const = 0;

  // Opens the root for reading, while no other step is running. `root` stands in for root(), whose
  // base may not be used.
  virtual Result<UniqueFd> open_root(const Target& root) = 0;

  // Closes whatever else `open_root` opened. That is called again before the next directory is.
  virtual void close_root() {}

  // Called before `dir` is opened, once it has escaped pruning. An error goes to `enter` instead.
  virtual Status examine(Node&, int /* parent */) { return Ok{}; }

  // Opens `dir` for reading from its parent's fd, and again if it is needed after an eviction.
  virtual Result<UniqueFd> open(Node& dir, int parent) = 0;

  // Called once `dir` is open, or has failed to open. Returns whether to read it.
  virtual bool enter(Node& dir, Result<int> fd, Findings& findings) = 0;

  // Called for each part of the listing.
  virtual void visit(Node& dir, int fd, Batch& entries, Findings& findings) = 0;

  // Called after everything below `dir`, which is closed and may have a `failure` to report.
  // Returns whether to enter it again.
  virtual bool leave(Node& dir, Result<int> parent, Findings& findings) = 0;

  StepContext context;

 private:
  const Target root_;
};

}  // namespace posix_dirent
