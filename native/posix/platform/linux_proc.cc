// The platform layer for Linux: reading the kernel's settings from /proc. They can change at any
// time, so none is cached.
#include <sys/vfs.h>

#include <cstdlib>

#include "posix/platform/files.h"
#include "posix/platform/linux.h"
#include "posix/platform/platform.h"

namespace posix_dirent::platform {
namespace {

// Reads a whole file. The result is empty if the file does not exist or may not be read.
Result<std::string> read_proc(const char* path) {
  const Result<UniqueFd> fd = open_at(AT_FDCWD, path, O_RDONLY);
  std::string text;
  if (!fd) return fd.code() == ENOENT || is_refusal(fd.code()) ? Result(text) : fd.error();
  for (std::array<char, 4096> buffer;;) {
    const ssize_t size = retry([&] { return ::read(fd->get(), buffer.data(), buffer.size()); });
    if (size <= 0) return size == 0 ? Result(std::move(text)) : Error::last();
    text.append(buffer.data(), size);
  }
}

Result<long> read_number(const char* path, long otherwise) {
  const Result<std::string> text = read_proc(path);
  if (!text) return text.error();
  return text->empty() ? otherwise : std::strtol(text->c_str(), nullptr, 10);
}

// The rule of fs.protected_symlinks and of fs.protected_regular, as proc(5) describes it, is this.
// In a sticky directory that others may write to, the kernel returns EACCES for a file that belongs
// to neither this process's user nor the directory's owner.

bool is_shared(const Stat& directory) {
  return (directory.st_mode & S_ISVTX) != 0 && (directory.st_mode & (S_IWOTH | S_IWGRP)) != 0;
}

bool has_trusted_owner(const Stat& file, const Stat& directory) {
  return file.st_uid == directory.st_uid || file.st_uid == ::geteuid();
}

// Returns EACCES if `setting` applies to the shared directory. Level 1 covers those that all may
// write to. With `has_group_level`, level 2 covers those that only a group may.
Status check_setting(const char* setting, const Stat& directory, bool has_group_level) {
  // If the setting cannot be read, it is assumed to be on, as distributions set it. The exception
  // is a /proc/sys/fs that is visible but has no such file, as on gVisor, which lacks the
  // protection.
  const bool may_exist =
      stat_at(AT_FDCWD, setting, 0).code() != ENOENT || !stat_at(AT_FDCWD, "/proc/sys/fs", 0);
  const Result<long> level = read_number(setting, may_exist ? 1 : 0);
  if (!level) return level.error();
  const bool applies =
      (directory.st_mode & S_IWOTH) != 0 ? *level > 0 : has_group_level && *level > 1;
  return Error{applies ? EACCES : 0};
}

// Whether `id` is the overflow id, which a user namespace shows in place of every id that it does
// not map, and this namespace leaves some ids unmapped.
Result<bool> may_be_unmapped(unsigned id, const char* map_path, const char* overflow_path) {
  constexpr long kUsual = 65534;
  const Result<long> overflow = read_number(overflow_path, kUsual);
  if (!overflow || id != static_cast<unsigned>(*overflow)) return overflow.error();
  const Result<std::string> map = read_proc(map_path);
  if (!map) return map.error();
  // A range of 4294967295 ids covers them all, as in the initial namespace.
  return !map->empty() && map->find("4294967295") == std::string::npos;
}

Result<bool> may_be_unmapped_user(uid_t uid) {
  return may_be_unmapped(uid, "/proc/self/uid_map", "/proc/sys/kernel/overflowuid");
}

// Applies fs.protected_symlinks to the link `name`.
Status check_link_protection(int dir, const char* name) {
  const Result<Stat> link = stat_at(dir, name, AT_SYMLINK_NOFOLLOW);
  if (!link || !S_ISLNK(link->st_mode)) return link ? Error{EAGAIN} : link.error();
  const Result<Stat> directory = stat_fd(dir);
  if (!directory || !is_shared(*directory)) return directory.error();
  if (has_trusted_owner(*link, *directory)) {
    // All unmapped owners show as the same id, so then only the kernel can tell them apart.
    const Result<bool> is_doubtful = may_be_unmapped_user(link->st_uid);
    if (!is_doubtful || !*is_doubtful || kernel_trusts_link(dir, name)) return is_doubtful.error();
  }
  return check_setting("/proc/sys/fs/protected_symlinks", *directory, false);
}

}  // namespace

Status check_may_follow(int dir, const char* name, bool is_last) {
  if (const Status trusted = is_last ? check_link_protection(dir, name) : Ok{}; !trusted) {
    return trusted;
  }
  constexpr unsigned kNoSymFollow = 0x2000;  // ST_NOSYMFOLLOW: the mount option nosymfollow
  struct statfs mount {};
  const Status asked =
      check([&] { return dir == AT_FDCWD ? ::statfs(".", &mount) : ::fstatfs(dir, &mount); });
  if (!asked && !may_be_unavailable(asked.code())) return asked;
  return Error{(mount.f_flags & kNoSymFollow) != 0 ? ELOOP : 0};
}

Status check_may_overwrite(int dir, const Stat& file) {
  if (file.st_uid == ::geteuid()) return Ok{};
  const Result<Stat> directory = stat_fd(dir);
  if (!directory || !is_shared(*directory) || has_trusted_owner(file, *directory)) {
    return directory.error();
  }
  return check_setting("/proc/sys/fs/protected_regular", *directory, true);
}

Status forget_unmapped_ids(Stat& stat) {
  const Result<bool> user = may_be_unmapped_user(stat.st_uid);
  const Result<bool> group =
      user ? may_be_unmapped(stat.st_gid, "/proc/self/gid_map", "/proc/sys/kernel/overflowgid")
           : user;
  if (*user) stat.st_uid = -1;
  if (*group) stat.st_gid = -1;
  return group.error();
}

bool is_below_root(int fd) {
  const std::optional<Place> place = place_of(fd, "");
  const Result<std::string> mounts = read_proc("/proc/self/mountinfo");
  if (!place || !mounts) return false;
  // Each line starts with the id of a mount that can be reached from the process's root.
  return ("\n" + *mounts).find("\n" + std::to_string(place->front()) + " ") != std::string::npos;
}

}  // namespace posix_dirent::platform
