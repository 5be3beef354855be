// The platform layer for Linux. The calls go through syscall(2), and their structures are declared
// here, because the C libraries and kernel headers that the addon is built with may predate them.
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <sys/vfs.h>

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdlib>
#include <cstring>

#include "posix/platform/linux.h"
#include "posix/platform/platform.h"

// Calls added since Linux 5.1 have one number on all the architectures that Node supports.
#ifndef SYS_openat2
#define SYS_openat2 437
#endif
#ifndef SYS_faccessat2
#define SYS_faccessat2 439
#endif
#ifndef SYS_fchmodat2
#define SYS_fchmodat2 452
#endif

namespace posix_dirent::platform {
namespace {

// struct open_how of openat2(2).
struct OpenHow {
  uint64_t flags;
  uint64_t mode;
  uint64_t resolve;
};
constexpr uint64_t kResolveOneMount = 0x01;
constexpr uint64_t kResolveNoMagicLinks = 0x02;
constexpr uint64_t kResolveNoLinks = 0x04;
constexpr uint64_t kResolveBeneath = 0x08;

// struct linux_dirent64 of getdents(2), up to the name that follows it.
struct DirentHeader {
  uint64_t ino;
  int64_t offset;
  uint16_t size;
  uint8_t type;
};
constexpr size_t kDirentNameOffset = offsetof(DirentHeader, type) + 1;

constexpr unsigned kRenameNoReplace = 1;
constexpr unsigned kRenameExchange = 2;

constexpr uint32_t kCifsMagic = 0xff534d42;
constexpr uint32_t kSmb2Magic = 0xfe534d42;
constexpr uint32_t kFuseMagic = 0x65735546;
constexpr uint32_t kOverlayMagic = 0x794c7630;
constexpr uint32_t kProcMagic = 0x9fa0;

// The number that statfs(2) reports for the type of file system, or 0 if that call is unavailable.
Result<uint32_t> file_system_of(int fd) {
  struct statfs found {};
  const Status asked = check([&] { return ::fstatfs(fd, &found); });
  if (!asked && !may_be_unavailable(asked.code())) return asked.error();
  return static_cast<uint32_t>(found.f_type);
}

// Whether `fd` is known to be on that type of file system.
Result<bool> is_on_file_system(uint32_t magic, int fd) {
  const Result<uint32_t> found = file_system_of(fd);
  return found ? Result<bool>(*found == magic) : found.error();
}

// Looks up `path` with openat2, which is told to refuse every link. `resolve` has further rules.
Status look_up_without_links(int dir, const char* path, uint64_t resolve) {
  const OpenHow how{O_PATH | O_CLOEXEC, 0, kResolveNoLinks | resolve};
  const UniqueFd fd(
      static_cast<int>(retry([&] { return ::syscall(SYS_openat2, dir, path, &how, sizeof how); })));
  return fd ? Status(Ok{}) : Error::last();
}

// Tests whether the kernel refuses a link under O_NOFOLLOW | O_DIRECTORY, by opening /proc/self,
// which is a link to a directory. Returns nullopt if no fd was free, so that the test is repeated
// later.
std::optional<bool> probe_refuses_link_as_directory() {
  const Result<std::string> link = read_link_at(AT_FDCWD, "/proc/self");
  if (!link) return false;
  const UniqueFd fd(retry(
      [] { return ::openat(AT_FDCWD, "/proc/self", kReadDirectory | O_NOFOLLOW | O_CLOEXEC); }));
  if (!fd && is_out_of_fds(errno)) return std::nullopt;
  return !fd && may_be_link(errno);
}

long get_entries(int fd, char* buffer, size_t size) {
  return retry([&] { return ::syscall(SYS_getdents64, fd, buffer, size); });
}

// Call this after getdents64 has failed with ENOENT, to find out whether the directory was removed.
// For a removed directory, Linux returns ENOENT at every offset. But a file system can also return
// it partway through a directory that still exists, and that is a real error.
bool has_ended_by_removal(int fd, char* buffer, size_t size) {
  return is_removed(fd) && ::lseek(fd, 0, SEEK_SET) == 0 && get_entries(fd, buffer, size) < 0;
}

// A process that has ended stays in /proc until its parent has waited for it. But it has no network
// namespace any more, so its net/ directory has no entries, and listing that gives EINVAL.
bool is_of_ended_process(int fd, Error listing_error) {
  if (listing_error.code != EINVAL) return false;
  const Result<bool> is_in_proc = is_on_file_system(kProcMagic, fd);
  return is_in_proc && *is_in_proc;
}

}  // namespace

Status keep_loaded() { return Ok{}; }

bool has_lasting_positions() { return true; }

Result<NamedFile> look_up_name(int dir, const std::string& path) {
  return look_up_as_spelt(dir, path);
}

bool may_follow_before_slash() { return false; }

std::optional<int> locating_flag() { return O_PATH; }

std::optional<std::string> path_hint(int fd) {
  Result<std::string> path = read_link_at(AT_FDCWD, link_in_proc(fd).c_str());
  if (!path) return std::nullopt;
  return std::move(*path);
}

std::optional<Status> check_free_of_links(int dir, const std::string& path, bool beneath) {
  const uint64_t rules = (beneath ? kResolveBeneath : 0) | (dir == AT_FDCWD ? 0 : kResolveOneMount);
  const Status found = look_up_without_links(dir, path.c_str(), rules);
  const bool is_answer = found || is_not_found(found.code()) || found.code() == EXDEV;
  return is_answer ? std::optional(found) : std::nullopt;
}

// Since Linux 5.7, the kernel applies fs.protected_symlinks to a link before it heeds the request
// to refuse all links. So ELOOP means that the link has passed that check.
bool kernel_trusts_link(int dir, const char* name) {
  return is_linux_at_least(5, 7) && look_up_without_links(dir, name, 0).code() == ELOOP;
}

bool is_linux_at_least(long major, long minor) {
  utsname system{};
  if (::uname(&system) != 0) return false;
  char* rest = nullptr;
  const long found = std::strtol(system.release, &rest, 10);
  if (found != major) return found > major;
  return (*rest == '.' ? std::strtol(rest + 1, nullptr, 10) : 0) >= minor;
}

// The kernel cannot change while the process runs, so the first definite answer is cached.
bool refuses_link_as_directory() {
  enum class Known : uint8_t { kNotYet, kRefuses, kMayFollow };
  static std::atomic<Known> known{Known::kNotYet};
  if (known == Known::kNotYet) {
    if (const std::optional<bool> refuses = probe_refuses_link_as_directory()) {
      known = *refuses ? Known::kRefuses : Known::kMayFollow;
    }
  }
  return known == Known::kRefuses;
}

std::optional<Result<UniqueFd>> open_beneath(int dir, const char* path, int flags, mode_t mode) {
  if (may_ignore_no_follow(flags)) return std::nullopt;
  // Unlike openat, openat2 rejects a nonzero mode unless the call can create a file.
  const bool creates = (flags & O_CREAT) != 0 || (flags & O_TMPFILE) == O_TMPFILE;
  // A 32-bit process needs O_LARGEFILE to open a file of 2 GiB or more. The C library adds that
  // flag to openat, but not to a raw system call.
  if ((flags & O_PATH) == 0) flags |= O_LARGEFILE;
  const OpenHow how{static_cast<uint32_t>(flags | O_CLOEXEC), creates ? mode & 07777 : 0,
                    kResolveBeneath | kResolveNoMagicLinks};
  const long fd = retry([&] { return ::syscall(SYS_openat2, dir, path, &how, sizeof how); });
  if (fd >= 0) return UniqueFd(static_cast<int>(fd));

  // These errors may come from openat2 itself and not from the path, so the portable resolver must
  // decide. EAGAIN can follow a rename anywhere on the system. EINVAL can come from a flag that
  // openat would ignore. ELOOP can come from a magic link, such as those in /proc/self/fd.
  const int code = errno;
  if (may_be_unavailable(code) || code == EAGAIN || code == EINVAL || code == ELOOP) {
    return std::nullopt;
  }
  return code == EXDEV ? kLeadsOut : Error{code};
}

Status rename_specially(int from_dir, const char* from, int to_dir, const char* to, Rename how) {
  const unsigned flags = how == Rename::kExchange ? kRenameExchange : kRenameNoReplace;
  const Status renamed =
      check([&] { return ::syscall(SYS_renameat2, from_dir, from, to_dir, to, flags); });
  if (renamed.code() == ENOSYS) return Error{ENOTSUP};
  return renamed;
}

bool can_trust_no_replace(int dir) {
  const Result<uint32_t> type = file_system_of(dir);
  return type && *type != 0 && *type != kCifsMagic && *type != kSmb2Magic;
}

std::optional<Status> chmod_no_follow(int dir, const char* name, mode_t mode) {
  const Status changed =
      check([&] { return ::syscall(SYS_fchmodat2, dir, name, mode, AT_SYMLINK_NOFOLLOW); });
  if (may_be_unavailable(changed.code())) return std::nullopt;
  return changed;
}

// This makes the system call directly. glibc's faccessat tries faccessat2 first, and fails with
// EPERM if a seccomp filter forbids that call.
Status access_following(int dir, const char* path, int mode) {
  return check([&] { return ::syscall(SYS_faccessat, dir, path, mode); });
}

// The C library's faccessat is no fallback where faccessat2 is missing. glibc would guess from the
// mode bits, ignoring ACLs and read-only mounts, and musl would return EINVAL. Instead the file is
// opened with O_PATH, and the older system call checks it through /proc/self/fd.
std::optional<Status> access_no_follow(int dir, const char* name, int mode) {
  const Status allowed =
      check([&] { return ::syscall(SYS_faccessat2, dir, name, mode, AT_SYMLINK_NOFOLLOW); });
  if (!may_be_unavailable(allowed.code())) return allowed;

  const Result<UniqueFd> file = open_at(dir, name, O_PATH | O_NOFOLLOW);
  if (!file) return file.error();
  if (!path_hint(file->get())) return std::nullopt;
  return access_following(AT_FDCWD, link_in_proc(file->get()).c_str(), mode);
}

Result<bool> is_on_fuse(int fd) { return is_on_file_system(kFuseMagic, fd); }

Result<DirectoryId> directory_id(int fd) {
  const Result<Stat> stat = stat_with_birth(fd, "", AT_EMPTY_PATH);
  if (!stat) return stat.error();
  return DirectoryId{FileId::of(*stat), stat->birth};
}

Status check_same(int fd, const DirectoryId& expected) {
  const Result<DirectoryId> found = directory_id(fd);
  if (!found || found->file != expected.file) return found ? Error{ESTALE} : found.error();
  const timespec &now = found->birth, &then = expected.birth;
  if (then.tv_sec == 0 || (now.tv_sec == then.tv_sec && now.tv_nsec == then.tv_nsec)) return Ok{};
  // overlayfs gives a directory a new birth time when it copies it to the upper layer.
  const Result<bool> may_be_copy = is_on_file_system(kOverlayMagic, fd);
  return may_be_copy && !*may_be_copy ? Error{ESTALE} : may_be_copy.error();
}

// Calling getdents64 directly saves the three system calls and the allocation that fdopendir would
// make for each directory.
Result<Rest> DirReader::read(Batch& batch, size_t limit) {
  alignas(DirentHeader) std::array<char, kReadSize> buffer;
  while (batch.size() < limit) {
    const long size = get_entries(fd_.get(), buffer.data(), buffer.size());
    if (size == 0) return Rest::kNone;
    if (size < 0) {
      const Error error = Error::last().during(Call::kReaddir);
      const bool is_gone = error.code == ENOENT
                               ? has_ended_by_removal(fd_.get(), buffer.data(), buffer.size())
                               : is_of_ended_process(fd_.get(), error);
      return is_gone ? Result<Rest>(Rest::kNone) : error;
    }

    DirentHeader header{};
    for (long at = 0; at < size; at += header.size) {
      std::memcpy(&header, &buffer[at], kDirentNameOffset);
      const std::string_view name(&buffer[at + kDirentNameOffset]);
      if (repetition_.is_endless(name)) return Error{ELOOP, Call::kReaddir};
      if (!is_dot_or_dot_dot(name)) batch.add(name, header.ino, header.type);
    }
  }
  return Rest::kMore;
}

}  // namespace posix_dirent::platform
