// The threads that all traversals share, in every worker of the process.
//
// They are started when there is work, and end when they have been idle for a moment. Nobody ever
// joins one, so a thread that is stuck on a dead mount holds up only the task that it is in.
#pragma once

#include <atomic>
#include <memory>

#include "posix/result.h"
#include "posix/threads/pace.h"

namespace posix_dirent::pool {

// A thread that has finished no step for this long is taken to be blocked.
inline constexpr std::chrono::milliseconds kStall{20};

// What the pool knows of how one of its threads is getting on.
struct Pulse {
  std::atomic<Clock::time_point> stepped{};
  std::atomic<bool> is_blocked{false};
};

// One thread's turn at a task.
class Shift {
 public:
  explicit Shift(Pulse& pulse) : pulse_(pulse) {}

  // To be called after each step of the work.
  Pace note_step(Clock::time_point now);

  // Whether the task should return, because others have been waiting for a thread.
  bool is_over(Clock::time_point now) const;

 private:
  Pulse& pulse_;
  const Clock::time_point began_ = Clock::now();
  PaceMeter meter_;
};

// The pool calls these without its own lock, so they may call the pool. Neither may throw.
class Task {
 public:
  virtual ~Task() = default;

  // Called once for each thread that was asked for.
  virtual void work(Shift& /*shift*/) {}

  // Called every few milliseconds by the watchman, a thread that never touches the file system,
  // while the task has a thread or is watched. Returns whether it is still to be watched.
  virtual bool tick() { return false; }
};

using TaskPointer = std::shared_ptr<Task>;

// Gives the task a thread when its turn comes. Fails if there is none and none can be started.
Status enqueue(const TaskPointer& task);

// The same, ahead of everybody, for brief work that somebody is waiting for.
Status enqueue_first(const TaskPointer& task);

// Gives the task one more thread, now or not at all. The more it `has`, the more are kept back for
// others, so that a few tasks cannot tie them all up.
bool lend(const TaskPointer& task, size_t has);

// Has the task ticked until it says otherwise. Fails if no thread is there to do that.
Status watch(const TaskPointer& task);

// Ends the threads without their usual wait for more work, unless some comes first.
void dismiss();

}  // namespace posix_dirent::pool
