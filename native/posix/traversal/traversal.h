// The engine under walk, diskUsage and removeAt: a Descent, the pool's threads that take its steps,
// and a consumer that pulls its records.
#pragma once

#include <condition_variable>
#include <functional>
#include <memory>
#include <optional>

#include "posix/traversal/descent.h"
#include "posix/traversal/lease.h"

namespace posix_dirent {

struct TraversalOptions {
  size_t threads = 1;       // while the file system answers at once
  size_t most_threads = 1;  // while it makes them wait
  size_t max_open = 0;
};

// Nothing is opened or started before the first pull. The public methods are for one thread, the
// consumer's, which pulls with either `take` or `poll`, and must `stop` it in the end. The pool's
// threads share its ownership, so one that is stuck can be left behind.
class Traversal final : public Tenant, public std::enable_shared_from_this<Traversal> {
 public:
  enum class Pulled : uint8_t { kBatch, kNothingYet, kEnd };
  using Bell = std::function<void()>;  // called with the lock, from any thread

  Traversal(std::unique_ptr<Visitor> visitor, const TraversalOptions& options);

  // Works as one of the threads until there is a batch. A long silence gives an empty one, so
  // that the caller can be interrupted.
  Result<Pulled> take(Batch& batch);

  // Never works or waits. After kNothingYet, the `bell` of the first poll is called once, when it
  // is time to poll again.
  Result<Pulled> poll(Batch& batch, Bell bell);

  // See Descent::answer.
  void answer(std::string_view verdicts);

  // Starts no further step, and has everything closed once the running ones end. Returns whether
  // that happened within `patience`; a consumer that takes waits for as long as it must.
  bool stop(Clock::duration patience) noexcept;

  // After `stop`: calls `bell` once, when everything is closed or `patience` has run out.
  void ring_when_closed(Bell bell, Clock::duration patience);

 private:
  enum class Consumer : uint8_t {
    kAway,       // busy with a batch, or taking steps
    kWaiting,    // asleep in `take`
    kListening,  // waiting for the bell
    kCalled,     // woken, and not back yet
    kGone,       // it has called `stop`
  };
  // Giving the lease up for a while.
  enum class Parking : uint8_t { kNo, kAsked, kOutOfFds };

  // In traversal.cc: the consumer's side.
  void note_pull();
  bool has_news();
  void tell_consumer();
  Result<Pulled> collect(Batch& batch);
  void close(Lock& lock);
  void fail(Error error);

  template <class Function>
  void or_fail(Function function) {
    try {
      if (const Status status = function(); !status) fail(status.error());
    } catch (const std::bad_alloc&) {
      fail({ENOMEM});
    }
  }

  // In staffing.cc: the threads' side.
  void work(pool::Shift& shift) override;
  bool tick() override;
  void ask_to_leave() override;
  size_t runnable();
  size_t threads() const { return present_ + coming_ + (polls_ ? 0 : 1); }
  void step(Lock& lock, Scratch& scratch);
  void adapt_to(Pace pace);
  void recruit(size_t kept);
  bool deserves_threads() const;
  void claim_fds(bool pressing);
  void park(Lock& lock);

  const TraversalOptions options_;
  Scratch scratch_;  // the consumer's

  std::mutex mutex_;                  // guards all below
  std::unique_ptr<Visitor> visitor_;  // these two are gone once it is closed
  std::unique_ptr<Descent> descent_;
  Error failure_;  // of the traversal itself, rather than of one entry
  bool is_closed_ = false;

  size_t present_ = 0;  // the pool's threads that are in `work`
  size_t coming_ = 0;   // those that have been asked for
  size_t allowed_;      // how many there should be
  Clock::time_point stepped_;
  Lease lease_;
  Parking parking_ = Parking::kNo;

  Consumer consumer_ = Consumer::kAway;
  bool polls_ = false;
  std::condition_variable changed_;
  Bell bell_;
  Clock::time_point started_;
  Clock::time_point pulled_;
  Clock::time_point ring_at_;  // see ring_when_closed
};

}  // namespace posix_dirent
