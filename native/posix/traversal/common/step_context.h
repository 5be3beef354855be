// What the engine lends to work that runs without its lock.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <mutex>
#include <thread>

#include "posix/system/calls.h"
#include "posix/threads/quota.h"

namespace posix_dirent {

class StepContext {
 public:
  // Once this is set, no further change is started, and work may be left half done.
  std::atomic<bool> stopping{false};

  // The traversal's, for spreading lookups.
  ThreadQuota* threads = nullptr;

  // Held while using the one fd that is set aside for looking into a doubt.
  std::mutex spare_fd;

  // Closes idle directories. Returns whether still more fds may come free: by another call of it,
  // or as other threads end their steps.
  std::function<bool()> make_room;

  // Runs `attempt`, which opens fds for a moment, and again while room can be made for them.
  template <class Attempt>
  auto with_room(Attempt attempt) {
    auto result = attempt();
    if (is_out_of_fds(result.code())) {
      // One at a time, or each could hold a part of what another needs.
      const std::lock_guard lock(waiting_);
      for (bool may_get_more = true; may_get_more && !stopping;) {
        may_get_more = make_room() && waits_++ < kMostWaits;
        result = attempt();
        if (!is_out_of_fds(result.code())) break;
        if (may_get_more) std::this_thread::sleep_for(std::chrono::milliseconds(1));
      }
    }
    if (!is_out_of_fds(result.code()) && waits_ != 0) waits_ = 0;
    return result;
  }

 private:
  // That takes a second or two.
  static constexpr size_t kMostWaits = 1000;

  std::mutex waiting_;
  std::atomic<size_t> waits_{0};  // since any attempt last had its fds
};

}  // namespace posix_dirent
