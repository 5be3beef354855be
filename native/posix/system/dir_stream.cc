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
    const Status saved = options.positions ? save_checkpoint_if_due() : Ok{};
    if (!saved) return saved.error();
    const dirent* found = nullptr;
    const Status read = check([&] {
      // readdir returns null both at the end and on failure. Only errno tells the two apart.
      errno = 0;
      found = ::readdir(dir_.get());
      return found == nullptr && errno != 0 ? -1 : 0;
    });
    if (!read) return read.error().during(Call::kReaddir);
    if (found == nullptr) return Rest::kNone;
    // The length comes from strlen, because CIFS and FUSE can return names that are longer than the
    // declared size of d_name.
    const std::string_view name(static_cast<const char*>(found->d_name));
    if (repetition_.is_endless(name)) return Error{ELOOP, Call::kReaddir};
    if (entries_read_++ < seek_target_ || (!options.dots && is_dot_or_dot_dot(name))) continue;
    Entry& entry = batch.add(name, found->d_ino, found->d_type);
    if (!options.positions) continue;
    const Result<int64_t> position = tell();
    if (!position) return position.error();
    entry.position = *position;
  }
  return Rest::kMore;
}

Status DirStream::save_checkpoint_if_due() {
  if (entries_read_ != checkpoints_.size() * kBatchSize || platform::has_lasting_positions())
    return Ok{};
  const Result<long> checkpoint = tell_system();
  if (checkpoint) checkpoints_.push_back(*checkpoint);
  return checkpoint.error();
}

Result<int64_t> DirStream::tell() {
  if (!platform::has_lasting_positions())
    return static_cast<int64_t>(std::max(entries_read_, seek_target_));
  const Result<long> position = tell_system();
  return position ? Result<int64_t>(*position) : position.error();
}

Status DirStream::seek(int64_t position) {
  repetition_ = {};
  if (platform::has_lasting_positions()) {
    return position > LONG_MAX ? Error{EINVAL} : seek_system(static_cast<long>(position));
  }
  const auto wanted = static_cast<uint64_t>(position);
  if (!checkpoints_.empty()) {
    const size_t checkpoint = std::min<uint64_t>(wanted / kBatchSize, checkpoints_.size() - 1);
    if (const Status moved = seek_system(checkpoints_[checkpoint]); !moved) return moved;
    entries_read_ = checkpoint * kBatchSize;
  }
  seek_target_ = wanted;
  return Ok{};
}

Status DirStream::note_offset([[maybe_unused]] off_t offset) {
#ifdef __linux__
  // After fdopendir, Linux's C libraries continue from the fd's offset, but their telldir returns
  // 0. A seekdir to that offset corrects it.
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

// seekdir and rewinddir return nothing. If their lseek fails, that shows only in errno.

Status DirStream::seek_system(long position) {
  const Result<long> before = tell_system();
  if (!before) return before.error();
  errno = 0;
  ::seekdir(dir_.get(), position);
  if (errno == 0) return Ok{};
  const Error error = Error::last();
  // The failed seekdir has discarded the entries that the C library had buffered. Seek back to the
  // old position, or the next read would skip them.
  ::seekdir(dir_.get(), *before);
  return error;
}

Status DirStream::rewind() {
  repetition_ = {};
  entries_read_ = seek_target_ = 0;
  checkpoints_.clear();
  errno = 0;
  ::rewinddir(dir_.get());
  if (errno != 0) return Error::last();
  return Ok{};
}

}  // namespace posix_dirent
