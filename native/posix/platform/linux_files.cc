// The platform layer for Linux: creating and copying files.
#include <sys/syscall.h>
#include <sys/xattr.h>

#include "posix/platform/files.h"
#include "posix/platform/linux.h"

namespace posix_dirent::platform {
namespace {

// Whether the umask was applied to `fd`, a file made with O_TMPFILE. Before Linux 6.0, O_TMPFILE
// could ignore the umask on a file system that does not support ACLs.
bool heeds_umask(int fd) {
  if (is_linux_at_least(6, 0)) return true;
  return retry([&] { return ::fgetxattr(fd, kAclName, nullptr, 0); }) >= 0 || errno == ENODATA;
}

}  // namespace

Result<UniqueFd> create_nameless(int dir, mode_t mode) {
  Result<UniqueFd> fd = open_at(dir, ".", O_TMPFILE | O_RDWR, mode);
  // A kernel that does not know O_TMPFILE sees an attempt to open the directory for writing, and
  // returns EISDIR.
  if (is_refusal(fd.code()) || fd.code() == EISDIR) return UniqueFd();
  if (!fd) return fd;
  // Check that the file can be given a name later, before anything is written to it. Linking it to
  // ".", which always exists, gets as far as EEXIST only if both /proc and linkat work.
  const bool can_link = link_nameless(fd->get(), dir, ".").code() == EEXIST;
  return can_link && heeds_umask(fd->get()) ? std::move(*fd) : UniqueFd();
}

// The file is named through /proc. linkat with AT_EMPTY_PATH would not need /proc, but before Linux
// 6.10 it needs a capability.
Status link_nameless(int fd, int dir, const char* name) {
  const std::string link = link_in_proc(fd);
  return check([&] { return ::linkat(AT_FDCWD, link.c_str(), dir, name, AT_SYMLINK_FOLLOW); });
}

// copy_file_range comes first, because it shares disk blocks where the file system can. sendfile is
// the fallback, because it works between any two file systems.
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
  if (device > UINT32_MAX) return Error{EINVAL};  // the kernel would truncate it to 32 bits
  return check(
      [&] { return ::syscall(SYS_mknodat, dir, name, mode, static_cast<uint32_t>(device)); });
}

Status fill_with_random(void* bytes, size_t size) {
  return check([&] { return ::syscall(SYS_getrandom, bytes, size, 0); });
}

}  // namespace posix_dirent::platform
