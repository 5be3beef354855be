// Ownership of file descriptors.
#pragma once

#include <unistd.h>

#include <utility>

#include "posix/system/result.h"

namespace posix_dirent {

// Closes `fd`. EINTR counts as success and is not retried: the number is already free by then, and
// another thread may have been given it.
inline Status close_fd(int fd) {
  if (::close(fd) == 0 || errno == EINTR) return Ok{};
  return Error::last();
}

// Owns an fd, and closes it when it is destroyed.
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
    // Ignoring the error loses nothing. Code that has written a file and means to keep it calls
    // close_fd itself, and checks the result.
    if (fd_ >= 0) static_cast<void>(close_fd(fd_));
  }

  explicit operator bool() const { return fd_ >= 0; }
  int get() const { return fd_; }
  int release() { return std::exchange(fd_, -1); }

 private:
  int fd_ = -1;
};

// A directory fd to resolve names from. It is either borrowed from the caller, or was opened during
// the resolution and is owned by this object.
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
