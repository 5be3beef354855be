// Locks that are held briefly, and never across a call to the file system.
#pragma once

#include <mutex>
#include <utility>

namespace posix_dirent {

using Lock = std::unique_lock<std::mutex>;

// How often this thread has had to sleep in `acquire`.
inline thread_local long sleeps_for_locks = 0;

// The lock is held for less time than it takes to fall asleep and be woken, so try for a while.
inline void acquire(Lock& lock) {
  constexpr int kAttempts = 2000;
  for (int attempt = 0; attempt < kAttempts; ++attempt) {
    if (lock.try_lock()) return;
  }
  ++sleeps_for_locks;
  lock.lock();
}

inline Lock locked(std::mutex& mutex) {
  Lock lock(mutex, std::defer_lock);
  acquire(lock);
  return lock;
}

// Gives the lock up for a scope.
class Unlocked {
 public:
  explicit Unlocked(Lock& lock) : lock_(lock) { lock_.unlock(); }
  Unlocked(const Unlocked&) = delete;
  Unlocked& operator=(const Unlocked&) = delete;
  ~Unlocked() { acquire(lock_); }

 private:
  Lock& lock_;
};

}  // namespace posix_dirent
