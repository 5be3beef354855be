// The platform layer: waiting with a timeout. std::condition_variable is not used, because with
// some C libraries its timeout follows the wall clock. It then oversleeps if that clock is set
// back.
#pragma once

#include <pthread.h>

#include <chrono>
#include <ctime>
#include <mutex>
#include <new>
#include <utility>

namespace posix_dirent::platform {

// An event that one thread waits for and any thread may set. It stays set until a wait returns, so
// a `set` that comes before the `wait` is not lost.
class Event {
 public:
  Event() {
    pthread_condattr_t attributes;
    if (::pthread_condattr_init(&attributes) != 0) throw std::bad_alloc();
    const bool is_made =
        use_steady_clock(attributes) && ::pthread_cond_init(&condition_, &attributes) == 0;
    ::pthread_condattr_destroy(&attributes);
    if (!is_made) throw std::bad_alloc();
  }
  Event(const Event&) = delete;
  Event& operator=(const Event&) = delete;
  ~Event() { ::pthread_cond_destroy(&condition_); }

  // The caller must keep the Event alive until this returns.
  void set() {
    {
      const std::lock_guard lock(mutex_);
      is_set_ = true;
    }
    ::pthread_cond_signal(&condition_);
  }

  // Waits until the event is set, for at most `most`. It may return early, so the caller must check
  // its own condition afterwards.
  void wait(std::chrono::nanoseconds most) {
    const std::lock_guard lock(mutex_);
    if (!is_set_ && most.count() > 0) sleep(most);
    is_set_ = false;
  }

 private:
  static timespec to_timespec(std::chrono::nanoseconds time) {
    timespec split{};
    split.tv_sec = static_cast<time_t>(time.count() / std::nano::den);
    split.tv_nsec = static_cast<long>(time.count() % std::nano::den);
    return split;
  }

#ifdef __APPLE__
  // macOS has no pthread_condattr_setclock. It offers a wait with a relative timeout instead.
  static bool use_steady_clock(pthread_condattr_t&) { return true; }

  void sleep(std::chrono::nanoseconds most) {
    const timespec span = to_timespec(most);
    ::pthread_cond_timedwait_relative_np(&condition_, mutex_.native_handle(), &span);
  }
#else
  static bool use_steady_clock(pthread_condattr_t& attributes) {
    return ::pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC) == 0;
  }

  void sleep(std::chrono::nanoseconds most) {
    timespec now{};
    if (::clock_gettime(CLOCK_MONOTONIC, &now) != 0) return;
    const timespec end = to_timespec(most + std::chrono::seconds(now.tv_sec) +
                                     std::chrono::nanoseconds(now.tv_nsec));
    ::pthread_cond_timedwait(&condition_, mutex_.native_handle(), &end);
  }
#endif

  std::mutex mutex_;
  pthread_cond_t condition_{};
  bool is_set_ = false;
};

}  // namespace posix_dirent::platform
