// The engine under walk, diskUsage and removeAt: a Descent, the threads that take its steps, and
// a consumer that pulls its records.
#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <memory>
#include <thread>
#include <vector>

#include "posix/traversal/descent.h"

namespace posix_dirent {

struct TraversalOptions {
  size_t threads = 1;
  size_t max_open = 0;
};

// Nothing is opened or started before the first pull. The public methods are for one thread, the
// consumer's, which pulls with either `take` or `poll`.
class Traversal {
 public:
  enum class Pulled : uint8_t { kBatch, kNothingYet, kEnd };

  Traversal(std::unique_ptr<Visitor> visitor, const TraversalOptions& options);
  Traversal(const Traversal&) = delete;
  Traversal& operator=(const Traversal&) = delete;

  // Waits for the steps that are running, then closes everything.
  ~Traversal();

  // Works as one of the threads until there is a batch. A long silence gives an empty one, so
  // that the caller can be interrupted.
  Result<Pulled> take(Batch& batch);

  // Never works or waits. After kNothingYet, `bell` is called once, from any thread, when it is
  // time to poll again.
  Result<Pulled> poll(Batch& batch, const std::function<void()>& bell);

  // See Descent::answer.
  void answer(std::string_view verdicts);

 private:
  using Clock = std::chrono::steady_clock;
  enum class Consumer : uint8_t {
    kAway,       // busy with a batch, or taking steps
    kWaiting,    // asleep in `take`
    kListening,  // waiting for the bell
    kCalled,     // woken, and not back yet
  };

  template <class Function>
  void or_fail(Function function);
  void fail(Error error);

  size_t runnable();
  bool has_news();
  Result<Pulled> collect(Batch& batch);
  void step(Lock& lock, Scratch& scratch);
  void recruit(size_t kept);
  bool deserves_threads() const;
  void note_pull();
  void work();

  const std::unique_ptr<Visitor> visitor_;
  const size_t threads_;
  Scratch scratch_;  // the consumer's

  std::mutex mutex_;  // guards all below
  Descent descent_;
  Error failure_;  // of the traversal itself: no memory, or no thread

  std::vector<std::thread> workers_;
  size_t max_workers_ = 0;
  size_t idle_ = 0;
  std::condition_variable work_ready_;

  Consumer consumer_ = Consumer::kAway;
  std::condition_variable news_ready_;
  std::function<void()> bell_;  // set if the consumer polls
  Clock::time_point started_;
  Clock::time_point pulled_;
};

}  // namespace posix_dirent
