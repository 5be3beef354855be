// The threads that all traversals share, in every worker of the process.
//
// They are started when there is work, and end when they have been idle for a moment. Nobody ever
// joins one, so a thread that is stuck on a dead mount holds up only the task that it is in.
#pragma once

#include <atomic>
#include <list>
#include <memory>

#include "posix/system/result.h"
#include "posix/threads/pace.h"

namespace posix_dirent::pool {

// A thread that has finished no step for this long is taken to be blocked.
inline constexpr std::chrono::milliseconds kStall{20};

// How many processors the process may use: what os.availableParallelism() says.
inline std::atomic<size_t> cores{1};

// What one thread reports about itself, for the pool to read.
struct Progress {
  std::atomic<Clock::time_point> busy_at{};     // when it was last seen not to be blocked
  std::atomic<Clock::time_point> stepped_at{};  // when it last finished a step
};

// One thread's turn at a task.
class TimeSlice {
 public:
  explicit TimeSlice(Progress& progress) : progress_(progress) {}

  // To be called after each step of the work.
  Pace note_step(Clock::time_point now);

  // Whether the task should return, because others have been waiting for a thread.
  bool is_over(Clock::time_point now) const;

 private:
  Progress& progress_;
  const Clock::time_point began_ = Clock::now();
  PaceMeter meter_;
};

// The pool calls these without its own lock, so they may call the pool. Neither may throw.
class Task {
 public:
  virtual ~Task() = default;

  // Called once for each thread that was asked for.
  virtual void work(TimeSlice& slice) = 0;

  // Called once for each `tick_soon`, by the monitor: a thread that never touches the file system.
  virtual void tick() {}
};

using TaskPointer = std::shared_ptr<Task>;

// A list of one task, which can be moved into a queue without allocating.
using Request = std::list<TaskPointer>;

// Gives the task a thread when its turn comes, or `first` of all. Fails only if the pool has no
// thread and can start none.
Status enqueue(Request request, bool first = false);

// Gives the task one more thread, now or not at all. The more it `has`, the more are kept back for
// others, so that a few tasks cannot tie them all up.
bool lend(const TaskPointer& task, size_t has);

// Has the task ticked within a few milliseconds. Fails as `enqueue` does.
Status tick_soon(Request request);

}  // namespace posix_dirent::pool
