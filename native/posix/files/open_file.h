// An open file whose content is read or written, in order, by work that can be stopped.
#pragma once

#include <string_view>

#include "posix/paths/resolver.h"
#include "posix/system/stop_flag.h"

namespace posix_dirent {

// How much is read or written between two looks at the stop flag, and in one trip from JavaScript.
inline constexpr size_t kPiece = size_t{1} << 20;

class OpenFile {
 public:
  OpenFile() = default;
  OpenFile(UniqueFd fd, StopFlag stop) : fd_(std::move(fd)), stop_(std::move(stop)) {}

  // Where the system allows, the flag also ends a wait for the other end of a FIFO.
  static Result<OpenFile> open(const Target& target, int flags, mode_t mode, const StopFlag& stop);

  explicit operator bool() const { return static_cast<bool>(fd_); }
  int fd() const { return fd_.get(); }

  // Gives less than `room` only at the end of the file.
  Result<size_t> read(char* into, size_t room);

  Status write(std::string_view bytes);

  // Writes all that is left of `source`, and returns how much that was.
  Result<uint64_t> copy_from(OpenFile& source);

  Result<Stat> stat() const;
  Status sync();

  // Some file systems report a failed write only here.
  Status close();

 private:
  Status wait_until(short event) const;
  template <class Transfer>
  Result<size_t> when_ready(short event, Transfer transfer);

  UniqueFd fd_;
  StopFlag stop_;
  bool polls_ = false;    // it was opened with O_NONBLOCK, though the caller means to wait
  bool is_fifo_ = false;  // known only if it polls
};

}  // namespace posix_dirent
