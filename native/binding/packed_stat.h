// The form in which the result of statManyAt keeps the outcome of each path. JavaScript stores
// these bytes without reading them, and gives one row back when a caller asks for its Stats or its
// error.
#pragma once

#include <array>

#include "posix/system/calls.h"

namespace posix_dirent::binding {

// A Result<Stat> without its padding and its unused fields, which are nearly a third of it.
class PackedStat {
 public:
  PackedStat() = default;

  explicit PackedStat(const Result<Stat>& stat)
      : dev_(stat->st_dev),
        ino_(stat->st_ino),
        rdev_(stat->st_rdev),
        nlink_(stat->st_nlink),
        size_(stat->st_size),
        blocks_(stat->st_blocks),
        mode_(stat->st_mode),
        uid_(stat->st_uid),
        gid_(stat->st_gid),
        blksize_(stat->st_blksize),
        error_(stat.error()) {
    const std::array times{stat->st_atim, stat->st_mtim, stat->st_ctim, stat->birth};
    for (size_t i = 0; i < times.size(); ++i) {
      seconds_[i] = times[i].tv_sec;
      nanoseconds_[i] = static_cast<int32_t>(times[i].tv_nsec);
    }
  }

  Result<Stat> unpack() const {
    if (error_.code != 0) return error_;
    Stat stat{};
    stat.st_dev = dev_;
    stat.st_ino = ino_;
    stat.st_rdev = rdev_;
    stat.st_nlink = nlink_;
    stat.st_size = size_;
    stat.st_blocks = blocks_;
    stat.st_mode = mode_;
    stat.st_uid = uid_;
    stat.st_gid = gid_;
    stat.st_blksize = blksize_;
    const std::array times{&stat.st_atim, &stat.st_mtim, &stat.st_ctim, &stat.birth};
    for (size_t i = 0; i < times.size(); ++i) {
      times[i]->tv_sec = seconds_[i];
      times[i]->tv_nsec = nanoseconds_[i];
    }
    return stat;
  }

 private:
  uint64_t dev_;
  uint64_t ino_;
  uint64_t rdev_;
  uint64_t nlink_;
  int64_t size_;
  int64_t blocks_;
  std::array<int64_t, 4> seconds_;
  std::array<int32_t, 4> nanoseconds_;
  uint32_t mode_;
  uint32_t uid_;
  uint32_t gid_;
  uint32_t blksize_;
  Error error_;
};

}  // namespace posix_dirent::binding
