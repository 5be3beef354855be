// The part of Linux's seam that creates and copies files.
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <sys/xattr.h>

#include <cstdlib>

#include "posix/platform/files.h"
#include "posix/platform/linux.h"

namespace posix_dirent::platform {
namespace {

// Before Linux 6.0, O_TMPFILE could ignore the umask on a file system that has no ACLs.
bool heeds_umask(int fd) {
  utsname system{};
  if (::uname(&system) == 0 && std::strtol(system.release, nullptr, 10) >= 6) return true;
  return retry([&] { return ::fgetxattr(fd, kAclName, nullptr, 0); }) >= 0 || errno == ENODATA;
}

}  // namespace

Result<UniqueFd> create_nameless(int dir, mode_t mode) {
  Result<UniqueFd> fd = open_at(dir, ".", O_TMPFILE | O_RDWR, mode);
  // A kernel that does not know the flag takes this for an open of the directory.
  if (is_refusal(fd.code()) || fd.code() == EISDIR) return UniqueFd();
  if (!fd) return fd;
  // A link onto a name that is taken gets as far as EEXIST only if /proc and linkat both work.
  const bool can_link = link_nameless(fd->get(), dir, ".").code() == EEXIST;
  return can_link && heeds_umask(fd->get()) ? std::move(*fd) : UniqueFd();
}

// AT_EMPTY_PATH would need no /proc, but before Linux 6.10 it needs a capability.
Status link_nameless(int fd, int dir, const char* name) {
  const std::string link = link_in_proc(fd);
  return check([&] { return ::linkat(AT_FDCWD, link.c_str(), dir, name, AT_SYMLINK_FOLLOW); });
}

// The first shares blocks where it can. The second works between any two file systems.
size_t copy_in_kernel(int from, int to, size_t most) {
  long size =
      retry([&] { return ::syscall(SYS_copy_file_range, from, nullptr, to, nullptr, most, 0); });
  if (size < 0) size = retry([&] { return ::syscall(SYS_sendfile, to, from, nullptr, most); });
  return std::max(size, 0L);
}

Status sync(int fd) {
  return check([&] { return ::fsync(fd); });
}

bool can_poll_fifos() { return true; }

Status make_node(int dir, const char* name, mode_t mode, dev_t device) {
  if (device > UINT32_MAX) return Error{EINVAL};  // the kernel would cut it short
  return check(
      [&] { return ::syscall(SYS_mknodat, dir, name, mode, static_cast<uint32_t>(device)); });
}

Status fill_with_random(void* bytes, size_t size) {
  return check([&] { return ::syscall(SYS_getrandom, bytes, size, 0); });
}

}  // namespace posix_dirent::platform
