#include "posix/files/open_file.h"

#include <poll.h>

#include <thread>

#include "posix/files/inspect.h"
#include "posix/paths/held_base.h"
#include "posix/platform/files.h"

namespace posix_dirent {
namespace {

// How long a wait lasts before the stop flag is checked again.
constexpr std::chrono::milliseconds kStopCheckInterval{10};

// The most bytes for one system call. macOS rejects a read or a write of 2 GiB or more.
constexpr size_t kMostAtOnce = size_t{1} << 30;

// Opening a FIFO for writing with O_NONBLOCK fails with ENXIO while it has no reader. This retries
// until a reader has come, or `stop` is raised.
Result<UniqueFd> open_when_fifo_has_reader(const Target& target, int flags, mode_t mode,
                                           const StopFlag& stop) {
  const Result<Target> held = hold_base(target);
  if (!held) return held.error();
  for (;; std::this_thread::sleep_for(kStopCheckInterval)) {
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
  if (polls && fd.code() == ENXIO)
    fd = open_when_fifo_has_reader(target, flags | O_NONBLOCK, mode, stop);
  // EWOULDBLOCK means that another process has a lease on the file. The kernel limits how long an
  // open waits for a lease, so a blocking open is acceptable.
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
    const int ready = retry([&] { return ::poll(&wanted, 1, kStopCheckInterval.count()); });
    if (ready != 0) return ready > 0 ? Status(Ok{}) : Error::last();
  }
}

// Runs `transfer`, a read or a write, and waits for the file if it is not ready.
//
// Some devices work although poll never reports them ready, so poll is normally called only after
// EAGAIN. A FIFO is polled first, because a read returns 0, as at the end, while it has had no
// writer yet.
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
    if (*size == 0) return Error{EIO, Call::kWrite};  // retrying could loop for ever
    bytes.remove_prefix(*size);
  }
  return Ok{};
}

// The copy inside the kernel can stop early and still report success, as it does for a file whose
// reported size is 0. So a loop of reads and writes always follows it. Only that loop decides where
// the file ends, and only it reports errors.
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

Result<Likeness> OpenFile::compare_with(OpenFile& other) {
  std::array<char, kPiece / 32> ours, theirs;
  for (;;) {
    const Result<size_t> size = read(ours.data(), ours.size());
    const Result<size_t> other_size = size ? other.read(theirs.data(), theirs.size()) : size;
    if (!other_size) return other_size.error();
    const size_t common = std::min(*size, *other_size);
    if (!std::equal(ours.begin(), ours.begin() + common, theirs.begin()))
      return Likeness::kDifferent;
    if (*size != *other_size) return Likeness::kOneIsPrefix;
    if (*size < ours.size()) return Likeness::kEqual;
  }
}

Status OpenFile::rewind() {
  return check([&] { return ::lseek(fd(), 0, SEEK_SET); });
}

// Every close has the file system finish the writes, even while another fd keeps the file open.
Status OpenFile::check_writes() {
  Result<UniqueFd> copy = duplicate(fd());
  return copy ? close_fd(copy->release()).error().during(Call::kClose) : copy.error();
}

Result<Stat> OpenFile::stat() const {
  const Result<Stat> stat = stat_fd(fd());
  return stat ? stat : stat.error().during(Call::kFstat);
}

Status OpenFile::sync() { return platform::sync(fd()).error().during(Call::kFsync); }

Status OpenFile::close() { return close_fd(fd_.release()).error().during(Call::kClose); }

}  // namespace posix_dirent
