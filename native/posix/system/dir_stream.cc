#include "posix/system/dir_stream.h"

#include <climits>

#include "posix/platform/traits.h"

namespace posix_dirent {

template <class Open>
Result<DirStream> DirStream::create(Open open) {
  DirStream stream;
  const Status opened = check([&] {
    stream.dir_.reset(open());
    return stream ? 0 : -1;
  });
  if (!opened) return opened.error();
  return stream;
}

Result<DirStream> DirStream::open(const char* path) {
  return create([&] { return ::opendir(path); });
}

Result<DirStream> DirStream::adopt(int fd) {
  return create([&] { return ::fdopendir(fd); });
}

Result<DirStream> DirStream::adopt(UniqueFd& fd) {
  Result<DirStream> stream = adopt(fd.get());
  if (stream) fd.release();
  return stream;
}

Result<Rest> DirStream::read(Batch& batch, const ReadOptions& options) {
  while (batch.size() < options.limit) {
    const Status marked = options.positions ? mark_if_due() : Ok{};
    if (!marked) return marked.error();
    const dirent* found = nullptr;
    const Status read = check([&] {
      // Only errno tells the end from a failure.
      errno = 0;
      found = ::readdir(dir_.get());
      return found == nullptr && errno != 0 ? -1 : 0;
    });
    if (!read) return read.error().during(Call::kReaddir);
    if (found == nullptr) return Rest::kNone;
    // Measured by strlen: CIFS and FUSE give names that are longer than d_name is declared.
    const std::string_view name(static_cast<const char*>(found->d_name));
    if (repetition_.is_endless(name)) return Error{ELOOP, Call::kReaddir};
    if (count_++ < sought_ || (!options.dots && is_dot_or_dot_dot(name))) continue;
    Entry& entry = batch.add(name, found->d_ino, found->d_type);
    if (!options.positions) continue;
    const Result<int64_t> position = tell();
    if (!position) return position.error();
    entry.position = *position;
  }
  return Rest::kMore;
}

Status DirStream::mark_if_due() {
  if (count_ != marks_.size() * kBatchSize || platform::has_lasting_positions()) return Ok{};
  const Result<long> mark = tell_system();
  if (mark) marks_.push_back(*mark);
  return mark.error();
}

Result<int64_t> DirStream::tell() {
  if (!platform::has_lasting_positions()) return static_cast<int64_t>(std::max(count_, sought_));
  const Result<long> position = tell_system();
  return position ? Result<int64_t>(*position) : position.error();
}

Status DirStream::seek(int64_t position) {
  repetition_ = {};
  if (platform::has_lasting_positions()) {
    return position > LONG_MAX ? Error{EINVAL} : seek_system(static_cast<long>(position));
  }
  const auto wanted = static_cast<uint64_t>(position);
  if (!marks_.empty()) {
    const size_t mark = std::min<uint64_t>(wanted / kBatchSize, marks_.size() - 1);
    if (const Status moved = seek_system(marks_[mark]); !moved) return moved;
    count_ = mark * kBatchSize;
  }
  sought_ = wanted;
  return Ok{};
}

Status DirStream::note_offset([[maybe_unused]] off_t offset) {
#ifdef __linux__
  // Linux's C libraries read on from the fd's offset, yet report the position as 0.
  if (offset != 0 && *tell_system() == 0) return seek_system(static_cast<long>(offset));
#endif
  return Ok{};
}

Result<long> DirStream::tell_system() {
  errno = 0;
  const long position = ::telldir(dir_.get());
  if (position == -1 && errno != 0) return Error::last();
  return position;
}

// seekdir and rewinddir return nothing; the failure of their lseek shows only in errno.

Status DirStream::seek_system(long position) {
  const Result<long> before = tell_system();
  if (!before) return before.error();
  errno = 0;
  ::seekdir(dir_.get(), position);
  if (errno == 0) return Ok{};
  const Error error = Error::last();
  // The stream has dropped what it had read ahead; without this those entries would be skipped.
  ::seekdir(dir_.get(), *before);
  return error;
}

Status DirStream::rewind() {
  repetition_ = {};
  count_ = sought_ = 0;
  marks_.clear();
  errno = 0;
  ::rewinddir(dir_.get());
  if (errno != 0) return Error::last();
  return Ok{};
}

}  // namespace posix_dirent
