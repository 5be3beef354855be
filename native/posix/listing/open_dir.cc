#include "posix/listing/open_dir.h"

namespace posix_dirent {

Result<OpenDir::Pointer> OpenDir::open(const Target& target, bool follow,
                                       const ListOptions& options, bool confined) {
  Result<DirStream> stream = open_stream(target, follow);
  if (!stream) return stream.error();
  auto dir = std::make_shared<OpenDir>(options, confined || target.base.confined);
  dir->stream_ = std::move(*stream);
  return dir;
}

Result<OpenDir::Pointer> OpenDir::adopt(int fd, const ListOptions& options, bool confined) {
  // Once fdopendir has taken the fd, a failure would close it. So the allocation and the checks
  // come first, while the fd is still the caller's.
  auto dir = std::make_shared<OpenDir>(options, confined);
  const Result<Stat> stat = stat_fd(fd);
  if (!stat) return stat.error();
  if (!S_ISDIR(stat->st_mode)) return Error{ENOTDIR};
  // The lseek also rejects an O_PATH fd. The fdopendir of older glibc accepts one, and then cannot
  // read from it.
  const off_t offset = ::lseek(fd, 0, SEEK_CUR);
  if (offset == -1) return Error::last();

  Result<DirStream> stream = DirStream::adopt(fd);
  if (!stream) return stream.error();
  dir->stream_ = std::move(*stream);
  // It is too late to fail and leave the fd to the caller, so the first read reports any error.
  dir->pending_error_ = dir->stream_.note_offset(offset).error();
  return dir;
}

Result<Batch> OpenDir::read() {
  const std::lock_guard lock(mutex_);
  if (pending_error_.code != 0) return std::exchange(pending_error_, {});
  Batch batch;
  const Result<Rest> read = stream_.read(batch, {kBatchSize, options_.dots, /*positions=*/true});
  if (!read && batch.empty()) return read.error();
  pending_error_ = read.error();
  ThreadQuota threads = listing_quota();
  stat_batch(stream_.fd(), batch, options_, /*is_confined_base=*/confined_, threads);
  return batch;
}

Result<int64_t> OpenDir::tell() {
  const std::lock_guard lock(mutex_);
  return stream_.tell();
}

Status OpenDir::seek(int64_t position) {
  const std::lock_guard lock(mutex_);
  const Status moved = stream_.seek(position);
  if (moved) pending_error_ = {};
  return moved;
}

Status OpenDir::rewind() {
  const std::lock_guard lock(mutex_);
  pending_error_ = {};
  return stream_.rewind();
}

}  // namespace posix_dirent
