// An asynchronous traversal's part of the fds that all of them may hold together.
#pragma once

#include <atomic>
#include <list>

#include "posix/threads/pool.h"

namespace posix_dirent {

// A task that needs a lease before it can work.
class Tenant : public pool::Task {
 public:
  // Others are waiting: give the lease up if it is not being used. Called by the watchman.
  virtual void ask_to_leave() = 0;
};

// A lease is a few fds, enough to make progress, and whatever more can be spared. Its methods are
// called with the tenant's lock.
class Lease {
 public:
  explicit Lease(size_t wanted) : wanted_(wanted) {}
  Lease(const Lease&) = delete;
  Lease& operator=(const Lease&) = delete;

  // How many fds the tenant may hold; 0 before it is admitted.
  size_t size() const { return size_; }

  // Has the pool run `tenant`, after waiting in line for a lease if it has none.
  Status enqueue(const std::shared_ptr<Tenant>& tenant);

  // Grows towards what was wanted, and returns the size. If the need is `pressing`, idle tenants
  // are asked to leave.
  size_t top_up(bool pressing);

  // Claims one fd, to keep the root open without a lease. Returns whether one could be spared.
  bool keep_root();

  // Gives up the lease, or the place in line. The fd of `keep_root` stays claimed until `end`, or
  // until the next lease.
  void release();
  void end();

  // How many are held.
  static size_t tenants();

  // The process has run out of fds: from now on, and until all is quiet, admit half as many.
  static void halve_tenants();

 private:
  friend class Landlord;
  struct Entry {
    Lease* lease;
    std::shared_ptr<Tenant> tenant;
  };
  enum class State : uint8_t { kNone, kWaiting, kHeld };

  const size_t wanted_;
  std::atomic<size_t> size_{0};

  // Guarded by the Landlord's lock.
  State state_ = State::kNone;
  std::list<Entry>::iterator place_;
  bool keeps_root_ = false;
};

}  // namespace posix_dirent
