// An open file that is read or written sequentially, by work that a StopFlag can cancel.
#pragma once

#include <string_view>

#include "posix/paths/resolver.h"
#include "posix/system/stop_flag.h"

namespace posix_dirent {

// How many bytes are read or written between two checks of the stop flag. It is also the most that
// one off-thread operation carries to or from JavaScript.
inline constexpr size_t kPiece = size_t{1} << 20;

enum class Likeness : uint8_t { kDifferent, kOneIsPrefix, kEqual };

class OpenFile {
 public:
  OpenFile() = default;
  OpenFile(UniqueFd fd, StopFlag stop) : fd_(std::move(fd)), stop_(std::move(stop)) {}

  // Opens the target. Where the system allows, `stop` also ends a wait for the other end of a FIFO.
  // For that, the file is opened with O_NONBLOCK and each wait is a loop around poll.
  static Result<OpenFile> open(const Target& target, int flags, mode_t mode, const StopFlag& stop);

  explicit operator bool() const { return static_cast<bool>(fd_); }
  int fd() const { return fd_.get(); }

  // Reads up to `room` bytes. It returns fewer only at the end of the file.
  Result<size_t> read(char* into, size_t room);

  Status write(std::string_view bytes);

  // Writes all that is left of `source`, and returns how much that was.
  Result<uint64_t> copy_from(OpenFile& source);

  // Compares the bytes of both files, from where they are now.
  Result<Likeness> compare_with(OpenFile& other);

  Status rewind();

  // Reports a failed write that NFS or FUSE would otherwise report only at the close.
  Status check_writes();

  Result<Stat> stat() const;
  Status sync();

  // The result matters: some file systems report a failed write only when the file is closed.
  Status close();

 private:
  Status wait_until(short event) const;
  template <class Transfer>
  Result<size_t> when_ready(short event, Transfer transfer);

  UniqueFd fd_;
  StopFlag stop_;
  bool polls_ = false;    // O_NONBLOCK was added by `open`, so EAGAIN means "poll and retry"
  bool is_fifo_ = false;  // set only if `polls_` is
};

}  // namespace posix_dirent
