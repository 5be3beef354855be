// The platform layer for systems other than Linux. Most of its functions report that the feature is
// missing, so that the caller uses a portable method.
#ifdef __APPLE__
#include <sys/random.h>
#endif

#include "posix/platform/files.h"
#include "posix/platform/platform.h"

namespace posix_dirent::platform {

#ifndef __APPLE__  // macOS has its own versions of these in darwin.cc

Status keep_loaded() { return Ok{}; }

Result<NamedFile> look_up_name(int dir, const std::string& path) {
  return look_up_as_spelt(dir, path);
}

std::optional<std::string> path_hint(int) { return std::nullopt; }

bool refuses_link_as_directory() { return false; }

Status rename_specially(int, const char*, int, const char*, Rename) { return Error{ENOTSUP}; }

Result<Stat> stat_with_birth(int dir, const char* path, int flags) {
  Result<Stat> stat = stat_at(dir, path, flags);
#ifdef __FreeBSD__
  // FreeBSD reports -1 if the file system keeps no birth times.
  if (stat && stat->st_birthtim.tv_sec != -1) stat->birth = stat->st_birthtim;
#endif
  return stat;
}

Status sync(int fd) {
  return check([&] { return ::fsync(fd); });
}

Status make_node(int dir, const char* name, mode_t mode, dev_t device) {
  return check([&] {
    return S_ISFIFO(mode) ? ::mkfifoat(dir, name, mode & 07777)
                          : ::mknodat(dir, name, mode, device);
  });
}

#endif

Result<Stat> stat_uncached(int dir, const char* path, int flags) {
  return stat_at(dir, path, flags);
}

bool has_lasting_positions() { return false; }

bool may_follow_before_slash() { return true; }

std::optional<int> locating_flag() { return std::nullopt; }

bool is_below_root(int) { return false; }

std::optional<Status> check_free_of_links(int, const std::string&, bool) { return std::nullopt; }

Status check_may_follow(int, const char*, bool) { return Ok{}; }

Status check_may_overwrite(int, const Stat&) { return Ok{}; }

std::optional<Place> place_of(int, const char*) { return std::nullopt; }

Result<DirectoryId> directory_id(int fd) {
  const Result<FileId> id = identify(fd);
  return id ? Result<DirectoryId>(DirectoryId{*id}) : id.error();
}

Status check_same(int fd, const DirectoryId& expected) {
  const Result<FileId> id = identify(fd);
  return id && *id != expected.file ? Error{ESTALE} : id.error();
}

std::optional<Result<UniqueFd>> open_beneath(int, const char*, int, mode_t) { return std::nullopt; }

bool can_trust_no_replace(int) { return false; }

bool is_append_only(int) { return false; }

std::optional<Status> chmod_no_follow(int, const char*, mode_t) { return std::nullopt; }

Status access_following(int dir, const char* path, int mode) {
  return check([&] { return ::faccessat(dir, path, mode, 0); });
}

std::optional<Status> access_no_follow(int, const char*, int) { return std::nullopt; }

Result<std::optional<bool>> is_mount_root(int) { return std::optional<bool>(); }

Result<bool> is_on_fuse(int) { return false; }

// POSIX has neither ACLs nor extended attributes.
Result<Attributes> read_attributes(int dir, const char* name) { return read_stat_only(dir, name); }

Status set_acl(int, const std::vector<AclEntry>& acl) { return Error{acl.empty() ? 0 : ENOTSUP}; }

Status set_extended(int, const std::string&, const std::string&) { return Error{ENOTSUP}; }

Result<UniqueFd> create_nameless(int, mode_t) { return UniqueFd(); }

Status link_nameless(int, int, const char*) { return Error{ENOTSUP}; }

size_t copy_in_kernel(int, int, size_t) { return 0; }

bool can_poll_fifos() { return false; }

Status fill_with_random(void* bytes, size_t size) {
  return check([&] { return ::getentropy(bytes, size); });
}

Result<Rest> DirReader::read(Batch& batch, size_t limit) {
  if (!stream_) {
    Result<DirStream> stream = DirStream::adopt(fd_);
    if (!stream) return stream.error().during(Call::kOpendir);
    stream_ = std::make_unique<DirStream>(std::move(*stream));
  }
  return stream_->read(batch, {limit});
}

}  // namespace posix_dirent::platform
