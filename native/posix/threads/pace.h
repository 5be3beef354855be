// Whether a thread spends its time working, or waiting for the file system.
#pragma once

#include <chrono>
#include <cstdint>

namespace posix_dirent {

using Clock = std::chrono::steady_clock;

enum class Pace : uint8_t {
  kUnknown,
  kBusy,
  kWaited,   // once, which a page fault can cause too
  kBlocked,  // time after time
};

// Measures the thread that made it.
class PaceMeter {
 public:
  PaceMeter() : last_(take_sample()) {}

  // The pace since the last verdict; kUnknown until there is a millisecond to judge.
  Pace measure(Clock::time_point now);

 private:
  struct Sample {
    Clock::time_point at;
    std::chrono::nanoseconds worked{};
    long waits = 0;  // how many more times it has slept in a system call than it was preempted
    long sleeps_for_locks = 0;
    bool is_valid = false;
  };

  static Sample take_sample();

  Sample last_;
  bool has_waited_ = false;
};

}  // namespace posix_dirent
