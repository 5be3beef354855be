// The traversal's one lock.
#pragma once

#include <mutex>

namespace posix_dirent {

using Lock = std::unique_lock<std::mutex>;

// The lock is held for less time than it takes to fall asleep and be woken, so try for a while.
inline void acquire(Lock& lock) {
  constexpr int kAttempts = 2000;
  for (int attempt = 0; attempt < kAttempts; ++attempt) {
    if (lock.try_lock()) return;
  }
  lock.lock();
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
