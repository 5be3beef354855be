// A mutex for short critical sections. It must not be held during a call to the file system.
#pragma once

#include <mutex>

namespace posix_dirent {

// How often this thread has had to sleep to get a Mutex. PaceMeter reads it, so that it does not
// mistake such a sleep for a slow file system.
inline thread_local long sleeps_for_locks = 0;

class Mutex {
 public:
  // The mutex is held for less time than a thread needs to go to sleep and wake up again, so the
  // thread spins for a while first.
  void lock() {
    for (int attempt = 0; attempt < kSpinsBeforeSleep; ++attempt) {
      if (mutex_.try_lock()) return;
    }
    ++sleeps_for_locks;
    mutex_.lock();
  }

  void unlock() { mutex_.unlock(); }

 private:
  // This many attempts take some microseconds, which is longer than a usual critical section.
  static constexpr int kSpinsBeforeSleep = 2000;

  std::mutex mutex_;
};

using Lock = std::unique_lock<Mutex>;

// The reverse of a lock guard: it releases a lock for the length of a scope.
template <class HeldLock>
class Unlocked {
 public:
  explicit Unlocked(HeldLock& lock) : lock_(lock) { lock_.unlock(); }
  Unlocked(const Unlocked&) = delete;
  Unlocked& operator=(const Unlocked&) = delete;
  ~Unlocked() { lock_.lock(); }

 private:
  HeldLock& lock_;
};

}  // namespace posix_dirent
