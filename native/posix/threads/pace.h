// Finds out whether a thread spends its time computing, or waiting for the file system. More
// threads help only in the second case.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>

namespace posix_dirent {

using Clock = std::chrono::steady_clock;

// How a thread has spent the interval since it was last measured.
enum class Pace : uint8_t {
  kUnknown,     // the interval was too short, or the thread slept for one of our own locks
  kBusy,        // it was running, or was ready to run
  kWaitedOnce,  // it was mostly asleep, which a single page fault can cause too
  kBlocked,     // it was mostly asleep, in this interval and in the one before
};

// Measures the thread that constructed it, and must be used only on that thread.
class PaceMeter {
 public:
  // A shorter interval is not judged. A measurement costs two system calls, which is little only
  // if it is this rare.
  static constexpr std::chrono::milliseconds kShortestInterval{1};

  PaceMeter() : last_(take_sample()) {}

  // Judges the interval that ends `now`, and starts the next, unless it is still too short.
  Pace measure(Clock::time_point now);

 private:
  struct Sample {
    Clock::time_point at;
    std::chrono::nanoseconds cpu_time{};
    std::optional<long> net_sleeps;  // see read_net_sleeps
    long sleeps_for_locks = 0;
    bool is_valid = false;
  };

  static Sample take_sample();

  Sample last_;
  bool has_waited_ = false;  // in the last interval
};

}  // namespace posix_dirent
