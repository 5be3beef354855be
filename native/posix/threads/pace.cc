#include "posix/threads/pace.h"

#include <sys/resource.h>

#include <ctime>
#include <utility>

#include "posix/threads/lock.h"

namespace posix_dirent {
namespace {

// Reads how many more times the thread has gone to sleep than it has been preempted. The count is
// left empty on macOS and other systems that keep none for a thread. That of the whole process
// would not do, since the switches of other threads drown those of this one.
bool read_net_sleeps([[maybe_unused]] std::optional<long>& count) {
#ifdef RUSAGE_THREAD
  rusage usage{};
  if (::getrusage(RUSAGE_THREAD, &usage) != 0) return false;
  count = usage.ru_nvcsw - usage.ru_nivcsw;
#endif
  return true;
}

}  // namespace

PaceMeter::Sample PaceMeter::take_sample() {
  timespec cpu{};
  Sample sample;
  sample.at = Clock::now();
  sample.is_valid =
      ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &cpu) == 0 && read_net_sleeps(sample.net_sleeps);
  sample.cpu_time = std::chrono::seconds(cpu.tv_sec) + std::chrono::nanoseconds(cpu.tv_nsec);
  sample.sleeps_for_locks = sleeps_for_locks;
  return sample;
}

// Time off the processor does not prove that the file system is slow. On a crowded machine a thread
// is preempted, or waits for a lock whose holder was, and more threads would make that worse. So
// the thread must also have gone to sleep more often than it was preempted, and not for a lock.
//
// Where sleeps are not counted, the time alone decides. Spare threads on a crowded machine cost far
// less than a single thread does on a slow mount.
Pace PaceMeter::measure(Clock::time_point now) {
  if (now - last_.at < kShortestInterval) return Pace::kUnknown;
  const Sample before = std::exchange(last_, take_sample());
  if (!before.is_valid || !last_.is_valid) return Pace::kUnknown;
  if (last_.sleeps_for_locks != before.sleeps_for_locks) return Pace::kUnknown;

  const bool was_mostly_off_cpu = last_.at - before.at > 2 * (last_.cpu_time - before.cpu_time);
  const bool had_waited = has_waited_;
  const bool may_have_slept = !last_.net_sleeps || last_.net_sleeps > before.net_sleeps;
  has_waited_ = was_mostly_off_cpu && may_have_slept;
  if (!has_waited_) return Pace::kBusy;
  return had_waited ? Pace::kBlocked : Pace::kWaitedOnce;
}

}  // namespace posix_dirent
