// Ownership of file descriptors.
#pragma once

#include <unistd.h>

#include <utility>

#include "posix/system/result.h"

namespace posix_dirent {

// Closes `fd`, once: after EINTR the number is already free, and may be another thread's.
inline Status close_fd(int fd) {
  if (::close(fd) == 0 || errno == EINTR) return Ok{};
  return Error::last();
}

// The one owner of an fd.
class UniqueFd {
 public:
  UniqueFd() = default;
  explicit UniqueFd(int fd) : fd_(fd) {}
  UniqueFd(UniqueFd&& other) noexcept : fd_(other.release()) {}
  UniqueFd& operator=(UniqueFd&& other) noexcept {
    const UniqueFd previous(std::exchange(fd_, other.release()));
    return *this;
  }
  ~UniqueFd() {
    // A file that was written and is to be kept goes through close_fd, so this loses nothing.
    if (fd_ >= 0) static_cast<void>(close_fd(fd_));
  }

  explicit operator bool() const { return fd_ >= 0; }
  int get() const { return fd_; }
  int release() { return std::exchange(fd_, -1); }

 private:
  int fd_ = -1;
};

// A directory to resolve from: the caller's fd, borrowed, or one opened on the way.
class DirRef {
 public:
  DirRef() = default;
  explicit DirRef(int borrowed) : fd_(borrowed) {}
  explicit DirRef(UniqueFd owned) : fd_(owned.get()), owner_(std::move(owned)) {}

  int get() const { return fd_; }

 private:
  int fd_ = -1;
  UniqueFd owner_;
};

}  // namespace posix_dirent
