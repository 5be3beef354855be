#include "posix/files/open_file.h"

#include <poll.h>

#include <thread>

#include "posix/files/inspect.h"
#include "posix/paths/held_base.h"
#include "posix/platform/files.h"

namespace posix_dirent {
namespace {

// How long a wait goes on before the stop flag is looked at again.
constexpr std::chrono::milliseconds kWait{10};

// macOS refuses to move 2 GiB in one call.
constexpr size_t kMostAtOnce = size_t{1} << 30;

// Without a reader, O_NONBLOCK makes a FIFO refuse its writer.
Result<UniqueFd> open_when_read(const Target& target, int flags, mode_t mode,
                                const StopFlag& stop) {
  const Result<Target> held = hold_base(target);
  if (!held) return held.error();
  for (;; std::this_thread::sleep_for(kWait)) {
    if (const Status goes_on = stop.check(); !goes_on) return goes_on.error();
    Result<UniqueFd> fd = open_target(*held, flags, mode);
    if (fd.code() != ENXIO) return fd;
    const Result<Stat> stat = stat_target(*held, true);
    if (!stat || !S_ISFIFO(stat->st_mode)) return fd;
  }
}

}  // namespace

Result<OpenFile> OpenFile::open(const Target& target, int flags, mode_t mode,
                                const StopFlag& stop) {
  if (const Status goes_on = stop.check(); !goes_on) return goes_on.error();
  const bool polls = stop && (flags & O_NONBLOCK) == 0 && platform::can_poll_fifos();
  Result<UniqueFd> fd = open_target(target, polls ? flags | O_NONBLOCK : flags, mode);
  if (polls && fd.code() == ENXIO) fd = open_when_read(target, flags | O_NONBLOCK, mode, stop);
  // Another process has a lease on the file. The kernel limits the wait for that.
  if (polls && fd.code() == EWOULDBLOCK) fd = open_target(target, flags, mode);
  if (!fd) return fd.error();
  OpenFile file(std::move(*fd), stop);
  file.polls_ = polls;
  if (!polls) return file;
  const Result<Stat> stat = file.stat();
  if (!stat) return stat.error();
  file.is_fifo_ = S_ISFIFO(stat->st_mode);
  return file;
}

Status OpenFile::wait_until(short event) const {
  for (pollfd wanted{fd(), event, 0};;) {
    if (const Status goes_on = stop_.check(); !goes_on) return goes_on;
    const int ready = retry([&] { return ::poll(&wanted, 1, kWait.count()); });
    if (ready != 0) return ready > 0 ? Status(Ok{}) : Error::last();
  }
}

// Some devices work though poll never calls them ready, so it is asked only after EAGAIN. But a
// FIFO that has had no writer yet would seem to have ended.
template <class Transfer>
Result<size_t> OpenFile::when_ready(short event, Transfer transfer) {
  for (bool waits = is_fifo_;; waits = true) {
    if (const Status ready = waits ? wait_until(event) : stop_.check(); !ready) {
      return ready.error();
    }
    const ssize_t size = retry(transfer);
    if (size >= 0) return size;
    if (!polls_ || errno != EAGAIN) {
      return Error::last().during(event == POLLIN ? Call::kRead : Call::kWrite);
    }
  }
}

Result<size_t> OpenFile::read(char* into, size_t room) {
  size_t filled = 0;
  while (filled < room) {
    const size_t most = std::min(room - filled, kMostAtOnce);
    const auto size = when_ready(POLLIN, [&] { return ::read(fd(), into + filled, most); });
    if (!size) return size;
    if (*size == 0) break;
    filled += *size;
  }
  return filled;
}

Status OpenFile::write(std::string_view bytes) {
  while (!bytes.empty()) {
    const size_t most = std::min(bytes.size(), kMostAtOnce);
    const auto size = when_ready(POLLOUT, [&] { return ::write(fd(), bytes.data(), most); });
    if (!size) return size.error();
    if (*size == 0) return Error{EIO, Call::kWrite};  // asking again could go on for ever
    bytes.remove_prefix(*size);
  }
  return Ok{};
}

// The kernel may stop early, and report success, as it does for a file that has no size. So only a
// read is taken to show the end, and only a read or a write to show an error.
Result<uint64_t> OpenFile::copy_from(OpenFile& source) {
  uint64_t total = 0;
  for (size_t size = 1; size > 0; total += size) {
    if (const Status goes_on = stop_.check(); !goes_on) return goes_on.error();
    size = platform::copy_in_kernel(source.fd(), fd(), stop_ ? kPiece : kMostAtOnce);
  }
  std::array<char, kPiece / 16> buffer;
  for (;;) {
    const Result<size_t> size = source.read(buffer.data(), buffer.size());
    const Status written = size ? write({buffer.data(), *size}) : size.error();
    if (!written) return written.error();
    total += *size;
    if (*size < buffer.size()) return total;
  }
}

Result<Stat> OpenFile::stat() const {
  const Result<Stat> stat = stat_fd(fd());
  return stat ? stat : stat.error().during(Call::kFstat);
}

Status OpenFile::sync() { return platform::sync(fd()).error().during(Call::kFsync); }

Status OpenFile::close() { return close_fd(fd_.release()).error().during(Call::kClose); }

}  // namespace posix_dirent
