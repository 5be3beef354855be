// The seam for systems that offer POSIX and no more.
#include "posix/platform.h"

namespace posix_dirent::platform {

#ifndef __APPLE__  // which has these in platform_darwin.cc

Status keep_loaded() { return Ok{}; }

Result<std::string> name_on_disk(int, const std::string& name, const Stat&) { return name; }

std::optional<std::string> path_hint(int) { return std::nullopt; }

bool refuses_link_as_directory() { return false; }

Status rename_specially(int, const char*, int, const char*, Rename) { return Error{ENOTSUP}; }

Result<Stat> stat_with_birth(int dir, const char* path, int flags) {
  Result<Stat> stat = stat_at(dir, path, flags);
#ifdef __FreeBSD__
  // Where the file system keeps none, it is -1.
  if (stat && stat->st_birthtim.tv_sec != -1) stat->birth = stat->st_birthtim;
#endif
  return stat;
}

#endif

bool has_lasting_positions() { return false; }

std::optional<int> locating_flag() { return std::nullopt; }

std::optional<Status> check_free_of_links(const std::string&) { return std::nullopt; }

std::optional<Place> place_of(int, const char*) { return std::nullopt; }

std::optional<Result<UniqueFd>> open_beneath(int, const char*, int, mode_t) { return std::nullopt; }

std::optional<Status> chmod_no_follow(int, const char*, mode_t) { return std::nullopt; }

Status access_following(int dir, const char* path, int mode) {
  return check([&] { return ::faccessat(dir, path, mode, 0); });
}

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
