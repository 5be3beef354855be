// The threads that all traversals and listings share, across every worker of the process.
//
// A thread is started when there is work for it, and ends when it has been idle for a moment. No
// thread is ever joined, so one that is stuck on a dead mount holds up only the task that it is in.
//
// A task can get a thread in two ways. With `enqueue` it waits for its turn, which suits a task
// that has no thread yet. With `lend` it gets one more at once, if the pool has plenty to spare.
#pragma once

#include <atomic>
#include <list>
#include <memory>

#include "posix/system/result.h"
#include "posix/threads/pace.h"

namespace posix_dirent::pool {

// A thread that has finished no step for this long is taken to be blocked. A step on a local disk
// is far shorter, and so is a usual wait for a processor.
inline constexpr std::chrono::milliseconds kStall{20};

// How many processors the process may use. The binding sets it to os.availableParallelism().
inline std::atomic<size_t> cores{1};

// What one thread reports about itself, for the pool to read.
struct Progress {
  std::atomic<Clock::time_point> busy_at{};     // when it was last known not to be blocked
  std::atomic<Clock::time_point> stepped_at{};  // when it last finished a step
};

// One thread's turn at a task. The task reports its steps here, and asks when it should return.
class Turn {
 public:
  explicit Turn(Progress& progress) : progress_(progress) {}

  // The task calls this after each step of its work. It returns the thread's pace.
  Pace note_step(Clock::time_point now);

  // Whether the task should return, because other tasks are waiting for a thread.
  bool is_over(Clock::time_point now) const;

 private:
  Progress& progress_;
  const Clock::time_point began_ = Clock::now();
  PaceMeter meter_;
};

// Work that runs on the pool's threads. The pool calls these methods without holding its own lock,
// so they may call the pool. Neither may throw.
class Task {
 public:
  virtual ~Task() = default;

  // Called once on each thread that the task is given.
  virtual void work(Turn& turn) = 0;

  // Called once for each `tick_soon`. It runs on the monitor, a thread that never touches the file
  // system, and so it runs even while all of the task's own threads are stuck.
  virtual void tick() {}
};

using TaskPointer = std::shared_ptr<Task>;

// A list that holds one task. It can be moved into a queue without allocating memory, which could
// fail at a point where nobody can be told.
using Request = std::list<TaskPointer>;

enum class Priority : uint8_t {
  kInTurn,
  kAtOnce,  // it goes before all others, even while every processor is busy
};

// Gives the task a thread, now or later. It fails only if the pool has no thread and can start
// none.
Status enqueue(Request request, Priority priority = Priority::kInTurn);

// Gives the task one more thread now, or else returns false. `held` is how many its call has
// already. The more it has, the more are kept back, so that a few calls cannot tie them all up.
bool lend(const TaskPointer& task, size_t held);

// Has the task's `tick` called within a few milliseconds. It fails as `enqueue` does.
Status tick_soon(Request request);

}  // namespace posix_dirent::pool
