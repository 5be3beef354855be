// The seam for systems that offer POSIX and no more.
#include "posix/platform.h"

namespace posix_dirent::platform {

std::optional<int> locating_flag() { return std::nullopt; }

std::optional<std::string> path_hint(int) { return std::nullopt; }

std::optional<Status> check_free_of_links(int, const std::string&) { return std::nullopt; }

std::optional<Place> place_of(int, const char*) { return std::nullopt; }

bool refuses_link_as_directory() { return false; }

Result<Stat> stat_with_birth(int dir, const char* path, int flags) {
  return stat_at(dir, path, flags);
}

std::optional<Result<UniqueFd>> open_beneath(int, const char*, int, mode_t) { return std::nullopt; }

Status rename_specially(int, const char*, int, const char*, Rename) { return Error{ENOTSUP}; }

std::optional<Status> chmod_no_follow(int, const char*, mode_t) { return std::nullopt; }

std::optional<Status> access_no_follow(int, const char*, int) { return std::nullopt; }

Result<std::optional<bool>> is_mount_root(int) { return std::optional<bool>(); }

Result<bool> is_on_fuse(int) { return false; }

Result<Rest> DirReader::read(Batch& batch, size_t limit) {
  if (!stream_) {
    Result<DirStream> stream = DirStream::adopt(fd_);
    if (!stream) return stream.error().during(Call::kOpendir);
    stream_ = std::move(*stream);
  }
  return stream_.read(batch, {limit});
}

}  // namespace posix_dirent::platform
