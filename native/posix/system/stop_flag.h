// A cancellation flag. The JavaScript thread raises it on an abort, and work on another thread
// checks it.
#pragma once

#include <atomic>
#include <memory>

#include "posix/system/result.h"

namespace posix_dirent {

// Copies of a StopFlag share their state. A default-constructed one has no state and is never
// raised. It stands for a call that cannot be aborted.
class StopFlag {
 public:
  static StopFlag make() {
    StopFlag flag;
    flag.state_ = std::make_shared<State>();
    return flag;
  }

  explicit operator bool() const { return state_ != nullptr; }

  // Returns ECANCELED once the flag has been raised.
  Status check() const { return state_ && state_->is_raised ? Error{ECANCELED} : Status(Ok{}); }

  // Like `check`, but to be called just before a change to the file system that the caller must
  // learn of. From then on, an abort waits for the work's outcome instead of rejecting at once.
  Status check_before_change() const {
    if (state_) state_->has_begun_change = true;
    return check();
  }

  // Raises the flag. Returns true if the abort may be reported at once, and false if the work has
  // begun a change and its outcome must be waited for.
  bool raise() const {
    state_->is_raised = true;
    return !state_->has_begun_change;
  }

 private:
  struct State {
    std::atomic<bool> is_raised{false};
    std::atomic<bool> has_begun_change{false};
  };

  std::shared_ptr<State> state_;
};

}  // namespace posix_dirent
