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
  // All that can fail comes first, while the fd is still the caller's.
  auto dir = std::make_shared<OpenDir>(options, confined);
  const Result<Stat> stat = stat_fd(fd);
  if (!stat) return stat.error();
  if (!S_ISDIR(stat->st_mode)) return Error{ENOTDIR};
  // This also refuses an O_PATH fd, which older glibc accepts and then cannot read.
  const off_t offset = ::lseek(fd, 0, SEEK_CUR);
  if (offset == -1) return Error::last();

  Result<DirStream> stream = DirStream::adopt(fd);
  if (!stream) return stream.error();
  dir->stream_ = std::move(*stream);
  dir->postponed_ = dir->stream_.note_offset(offset).error();
  return dir;
}

Result<Batch> OpenDir::read() {
  const std::lock_guard lock(mutex_);
  if (postponed_.code != 0) return std::exchange(postponed_, {});
  Batch batch;
  const Result<Rest> read = stream_.read(batch, {kBatchSize, options_.dots, true});
  if (!read && batch.empty()) return read.error();
  postponed_ = read.error();
  ThreadQuota threads = listing_quota();
  inspect_entries(stream_.fd(), batch, options_, confined_, threads);
  return batch;
}

Result<int64_t> OpenDir::tell() {
  const std::lock_guard lock(mutex_);
  return stream_.tell();
}

Status OpenDir::seek(int64_t position) {
  const std::lock_guard lock(mutex_);
  const Status moved = stream_.seek(position);
  if (moved) postponed_ = {};
  return moved;
}

Status OpenDir::rewind() {
  const std::lock_guard lock(mutex_);
  postponed_ = {};
  return stream_.rewind();
}

}  // namespace posix_dirent
