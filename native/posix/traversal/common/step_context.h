// The parts of a traversal that a step may use while it does not hold the lock.
#pragma once

#include <atomic>
#include <mutex>

#include "posix/paths/resolver.h"
#include "posix/threads/quota.h"

namespace posix_dirent {

struct StepContext {
  // Once this is set, no further change to the file system is started, and a step may return with
  // its work half done.
  std::atomic<bool> stopping{false};

  // The traversal's threads, over which a visitor can spread its lookups.
  ThreadQuota* threads = nullptr;

  // A traversal sets one fd aside for rare work, such as listing a directory a second time. A step
  // holds this mutex while it uses that fd. It must not take the traversal's lock meanwhile.
  std::mutex spare_fd;

  // The last two are set by Root, while no other step is running. They stay valid when the root
  // is closed and opened again, so a visitor need not know that this happens.

  // The root's path, from a base that the traversal may use.
  const Target* root_target = nullptr;

  // For a removal: the directory that holds the root, and the root's name in it. It is null if that
  // directory could not be opened.
  const Location* root_location = nullptr;
};

}  // namespace posix_dirent
