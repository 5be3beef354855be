// The lock that guards a traversal. Releasing it runs the traversal's scheduler.
#pragma once

#include <functional>
#include <utility>

#include "posix/threads/lock.h"

namespace posix_dirent {

// Code that holds this mutex only changes the traversal's state. Just before the mutex is released,
// `schedule` reads that state, and starts a thread or wakes the consumer if the change calls for
// it. So no caller has a wake-up to remember. In return, the state must be consistent at every
// release, including the one at the start of an `Unlocked` scope.
class SchedulingMutex {
 public:
  explicit SchedulingMutex(std::function<void()> schedule) : schedule_(std::move(schedule)) {}

  void lock() { mutex_.lock(); }

  void unlock() {
    schedule_();
    mutex_.unlock();
  }

 private:
  Mutex mutex_;
  const std::function<void()> schedule_;
};

using SchedulingLock = std::unique_lock<SchedulingMutex>;

}  // namespace posix_dirent
