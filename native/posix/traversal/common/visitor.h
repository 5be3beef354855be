// What a traversal does in each directory. This is the part in which walk, diskUsage and removeAt
// differ. The engine opens and reads the directories, and calls a Visitor at each stage.
#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "posix/traversal/common/node.h"
#include "posix/traversal/common/step_context.h"

namespace posix_dirent {

// This stands in place of an errno. It means that the root was closed during a pause and could not
// be opened again, so that no directory can be reached. The engine reports the reason once.
inline constexpr int kRootLost = -2;

// Whether the consumer decides which subdirectories are pruned, and what it needs for that.
enum class Questions : uint8_t {
  kNone,
  kByName,   // for a RegExp: it sees only the name, and cannot notice in which order it is asked
  kByEntry,  // for a function: it sees the whole entry, and a sorted walk calls it in order
};

// What one step has found. The step collects it without the lock, and then publishes all of it.
struct Findings {
  Batch records;
  std::vector<std::unique_ptr<Node>> subdirectories;

  // Adds an entry of `dir` as a subdirectory that is to be entered, and returns its node.
  template <class Directory>
  Directory& add_subdirectory(Directory& dir, const Record& record, std::string_view name) {
    Node& child = *subdirectories.emplace_back(std::make_unique<Directory>());
    child.parent = &dir;
    child.name = name;
    child.depth = dir.depth + 1;
    child.record = record;
    child.record.parent = dir.slot;
    child.records_before = records.size();
    return static_cast<Directory&>(child);
  }
};

// Adds a record of the directory itself.
void add_directory(Batch& records, const Node& dir, Role role);

// Adds a failure of the entry `name` in `dir`, or of `dir` itself if the name is empty.
void add_failure(Batch& records, const Node& dir, std::string_view name, Error error);

// A visitor's decision about a directory that is being opened.
enum class Entering : uint8_t { kEnter, kSkip };

// How the opening of a directory has ended.
struct Opening {
  enum class Outcome : uint8_t {
    kEntered,      // it is open, and its entries will be visited
    kSkipped,      // the visitor has decided against it
    kVanished,     // there is no longer a directory of that name
    kFailed,       // it cannot be read, and `error` is to be reported
    kWithoutRoot,  // the root was lost because of `error`, which the engine reports
  };
  Outcome outcome = Outcome::kEntered;
  Error error{};
};

// What a visit does if the process runs out of fds in the middle of it.
enum class OnShortage : uint8_t {
  kStop,    // return early, so that the rest of the entries can be visited by a later step
  kReport,  // this is the last try, so report the error of each entry that it affects
};

// What the engine does with a directory that the visitor has left.
enum class AfterLeave : uint8_t { kFinish, kEnterAgain };

// The engine calls these methods without its lock, on any of its threads, and for several
// directories at once. For one directory it calls them in the order in which they are declared.
class Visitor {
 public:
  // What a visitor asks of the engine.
  struct Needs {
    Order order;  // if it has a key, records go out depth first, with siblings in that order
    Questions questions = Questions::kNone;
    bool removes = false;       // it removes directories, and so needs the parent of each
    size_t fds_per_thread = 0;  // how many fds its lookups open for a moment
  };

  explicit Visitor(Target root) : root_(std::move(root)) {}
  virtual ~Visitor() = default;

  // The root as the caller gave it. Its base may have been closed: see StepContext::root_target.
  const Target& root() const { return root_; }

  virtual Needs needs() const = 0;

  // Makes the root's node. Every other node comes from Findings::add_subdirectory, which gives it
  // the type of its parent.
  virtual std::unique_ptr<Node> make_root() const = 0;

  // Called before a subdirectory is opened, once it is certain that it is not pruned.
  virtual Result<Entering> before_open(Node& /* dir */, int /* parent */) {
    return Entering::kEnter;
  }

  // These open the root or a subdirectory for reading. They are called again for a directory that
  // was closed and is needed once more. The root of a removal is opened by the engine.
  virtual Result<UniqueFd> open_root(const Target& root);
  virtual Result<UniqueFd> open(const Node& dir, int parent);

  // Returns the stat of the place where `open` looks for a directory that `is_link`, without using
  // the cache of a network file system.
  virtual Result<Stat> stat_link_target(const Node& dir, int parent) const;

  // Asks the open directory for whatever the visitor needs to know. If that fails, the engine may
  // open the directory anew and call this again, so it must not count or report anything.
  virtual Result<Entering> after_open(Node& /* dir */, int /* fd */) { return Entering::kEnter; }

  // Called for a subdirectory that could not be opened. It can skip the directory after all, or
  // give a better error.
  virtual Result<Entering> after_failed_open(Node& /* dir */, int /* parent */) {
    return Entering::kEnter;
  }

  // Called once the opening has ended, however it did. It makes no system call.
  virtual void enter(Node& dir, const Opening& opening, Findings& findings) = 0;

  // Called for each batch of the directory's entries. Returns how many of them it has dealt with,
  // from the first on. That is all of them, unless it stops for a shortage of fds.
  virtual size_t visit(Node& dir, int fd, Batch& entries, OnShortage on_shortage,
                       Findings& findings) = 0;

  // Called after everything below the directory, which is closed by now and may have a `failure`
  // to report. `parent` is valid only for a visitor that `removes`.
  virtual AfterLeave leave(Node& dir, Result<int> parent, Findings& findings) = 0;

  StepContext context;

 private:
  const Target root_;
};

}  // namespace posix_dirent
