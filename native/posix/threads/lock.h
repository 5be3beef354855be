// Locks that are held briefly, and never across a call to the file system.
#pragma once

#include <functional>
#include <mutex>
#include <utility>

namespace posix_dirent {

// How often this thread has had to sleep for a Mutex.
inline thread_local long sleeps_for_locks = 0;

class Mutex {
 public:
  // `before_unlock` runs each time, and so sees every change to what the mutex guards.
  explicit Mutex(std::function<void()> before_unlock = nullptr)
      : before_unlock_(std::move(before_unlock)) {}

  // It is held for less time than it takes to fall asleep and be woken, so try for a while.
  void lock() {
    constexpr int kAttempts = 2000;
    for (int attempt = 0; attempt < kAttempts; ++attempt) {
      if (mutex_.try_lock()) return;
    }
    ++sleeps_for_locks;
    mutex_.lock();
  }

  void unlock() {
    if (before_unlock_) before_unlock_();
    mutex_.unlock();
  }

 private:
  std::mutex mutex_;
  const std::function<void()> before_unlock_;
};

using Lock = std::unique_lock<Mutex>;

// Gives the lock up for a scope.
class Unlocked {
 public:
  explicit Unlocked(Lock& lock) : lock_(lock) { lock_.unlock(); }
  Unlocked(const Unlocked&) = delete;
  Unlocked& operator=(const Unlocked&) = delete;
  ~Unlocked() { lock_.lock(); }

 private:
  Lock& lock_;
};

}  // namespace posix_dirent
