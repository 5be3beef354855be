#include "posix/threads/pace.h"

#include <sys/resource.h>

#include <ctime>
#include <utility>

#include "posix/threads/lock.h"

namespace posix_dirent {
namespace {

#ifdef RUSAGE_THREAD
constexpr int kUsageScope = RUSAGE_THREAD;
#else
// This system counts context switches only for the whole process.
constexpr int kUsageScope = RUSAGE_SELF;
#endif

}  // namespace

PaceMeter::Sample PaceMeter::take_sample() {
  timespec cpu{};
  rusage usage{};
  Sample sample;
  sample.at = Clock::now();
  sample.is_valid =
      ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &cpu) == 0 && ::getrusage(kUsageScope, &usage) == 0;
  sample.cpu_time = std::chrono::seconds(cpu.tv_sec) + std::chrono::nanoseconds(cpu.tv_nsec);
  sample.net_sleeps = usage.ru_nvcsw - usage.ru_nivcsw;
  sample.sleeps_for_locks = sleeps_for_locks;
  return sample;
}

// Time off the processor does not prove that the file system is slow. On a crowded machine a thread
// is preempted, or waits for a lock whose holder was, and more threads would make that worse. So
// the thread must also have gone to sleep more often than it was preempted, and not for a lock.
Pace PaceMeter::measure(Clock::time_point now) {
  if (now - last_.at < kShortestInterval) return Pace::kUnknown;
  const Sample before = std::exchange(last_, take_sample());
  if (!before.is_valid || !last_.is_valid) return Pace::kUnknown;
  if (last_.sleeps_for_locks != before.sleeps_for_locks) return Pace::kUnknown;

  const bool was_mostly_off_cpu = last_.at - before.at > 2 * (last_.cpu_time - before.cpu_time);
  const bool had_waited = has_waited_;
  has_waited_ = was_mostly_off_cpu && last_.net_sleeps > before.net_sleeps;
  if (!has_waited_) return Pace::kBusy;
  return had_waited ? Pace::kBlocked : Pace::kWaitedOnce;
}

}  // namespace posix_dirent
