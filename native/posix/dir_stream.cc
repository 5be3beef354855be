#include "posix/dir_stream.h"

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
    if (!options.dots && is_dot_or_dot_dot(name)) continue;
    Entry& entry = batch.add(name, found->d_ino, found->d_type);
    if (!options.positions) continue;
    const Result<int64_t> position = tell();
    if (!position) return position.error();
    entry.position = *position;
  }
  return Rest::kMore;
}

Result<int64_t> DirStream::tell() {
  errno = 0;
  const int64_t position = ::telldir(dir_.get());
  if (position == -1 && errno != 0) return Error::last();
  return position;
}

// seekdir and rewinddir return nothing; the failure of their lseek shows only in errno.

Status DirStream::seek(int64_t position) {
  const Result<int64_t> before = tell();
  if (!before) return before.error();
  repetition_ = {};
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
  errno = 0;
  ::rewinddir(dir_.get());
  if (errno != 0) return Error::last();
  return Ok{};
}

}  // namespace posix_dirent
