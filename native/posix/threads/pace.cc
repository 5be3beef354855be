#include "posix/threads/pace.h"

#include <sys/resource.h>

#include <ctime>
#include <utility>

#include "posix/threads/lock.h"

namespace posix_dirent {
namespace {

#ifdef RUSAGE_THREAD
constexpr int kWhose = RUSAGE_THREAD;
#else
constexpr int kWhose = RUSAGE_SELF;  // the process's counts are the best that there is
#endif

}  // namespace

PaceMeter::Sample PaceMeter::take_sample() {
  timespec worked{};
  rusage usage{};
  Sample sample;
  sample.at = Clock::now();
  sample.is_valid =
      ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &worked) == 0 && ::getrusage(kWhose, &usage) == 0;
  sample.worked = std::chrono::seconds(worked.tv_sec) + std::chrono::nanoseconds(worked.tv_nsec);
  sample.waits = usage.ru_nvcsw - usage.ru_nivcsw;
  sample.sleeps_for_locks = sleeps_for_locks;
  return sample;
}

// Time off the processor is not enough. On a crowded machine a thread is preempted, or waits for
// the lock of one that was, and more threads would only make that worse.
Pace PaceMeter::measure(Clock::time_point now) {
  if (now - last_.at < std::chrono::milliseconds(1)) return Pace::kUnknown;
  const Sample before = std::exchange(last_, take_sample());
  if (!before.is_valid || !last_.is_valid) return Pace::kUnknown;
  if (last_.sleeps_for_locks != before.sleeps_for_locks) return Pace::kUnknown;
  const bool mostly_off = last_.at - before.at > 2 * (last_.worked - before.worked);
  const bool had_waited = std::exchange(has_waited_, mostly_off && last_.waits > before.waits);
  if (!has_waited_) return Pace::kBusy;
  return had_waited ? Pace::kBlocked : Pace::kWaited;
}

}  // namespace posix_dirent
