// How an abort on the JavaScript thread reaches work on another.
#pragma once

#include <atomic>
#include <memory>

#include "posix/system/result.h"

namespace posix_dirent {

// Copies share their state. One that was not made by `make` is never raised.
class StopFlag {
 public:
  static StopFlag make() {
    StopFlag flag;
    flag.state_ = std::make_shared<State>();
    return flag;
  }

  explicit operator bool() const { return state_ != nullptr; }

  // ECANCELED once it has been raised.
  Status check() const { return state_ && state_->is_raised ? Error{ECANCELED} : Status(Ok{}); }

  // The same, before a change that the caller must hear of: an abort now waits for the outcome.
  Status check_before_change() const {
    if (state_) state_->is_awaited = true;
    return check();
  }

  // Returns whether the abort may be reported without waiting for the outcome.
  bool raise() const {
    state_->is_raised = true;
    return !state_->is_awaited;
  }

 private:
  struct State {
    std::atomic<bool> is_raised{false};
    std::atomic<bool> is_awaited{false};
  };

  std::shared_ptr<State> state_;
};

}  // namespace posix_dirent
