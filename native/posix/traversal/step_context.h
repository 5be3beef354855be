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

struct StepContext {
  // Once this is set, no further change is started, and work may be left half done.
  std::atomic<bool> stopping{false};

  // The traversal's, for spreading lookups.
  ThreadQuota* threads = nullptr;

  // Held while using the one fd that is set aside for looking into a doubt.
  std::mutex spare_fd;

  // Closes idle directories. Returns whether an open that has run out of fds may succeed now.
  std::function<bool()> make_room;

  // Runs `attempt`, which opens fds for a moment, and again while room can be made for them.
  template <class Attempt>
  auto with_room(Attempt attempt) {
    constexpr int kMostTries = 32;
    auto result = attempt();
    for (int tries = 0; is_out_of_fds(result.code()) && tries < kMostTries && !stopping; ++tries) {
      // Other steps give their fds back as they end.
      if (tries > 0) std::this_thread::sleep_for(std::chrono::milliseconds(1));
      if (!make_room() && tries > 0) break;
      result = attempt();
    }
    return result;
  }
};

}  // namespace posix_dirent
