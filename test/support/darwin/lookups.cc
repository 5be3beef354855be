// The calls that take a path, as macOS answers them.
#include <sched.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstring>
#include <string_view>

#include "imitate.h"
#include "include/constants.h"
#include "names.h"

namespace darwin {
namespace {

// Passes the call on, unless one of its paths has been refused with an errno.
Word unless(int code, const Call& call) { return code != 0 ? fail(code) : call.pass_on(); }

// The same for a function that returns a pointer.
Word null_unless(int code, const Call& call) {
  return code != 0 ? (fail(code), 0) : call.pass_on();
}

// These check the path in argument `index`. `lookup_at` takes its fd from the one before.
int lookup(const Call& call, size_t index) { return check_lookup(AT_FDCWD, call.text(index)); }
int creation(const Call& call, size_t index) { return check_creation(AT_FDCWD, call.text(index)); }
int lookup_at(const Call& call, size_t index) {
  return check_lookup(call.number(index - 1), call.text(index));
}

int either(int first, int second) { return first != 0 ? first : second; }

// Passes on a call whose path is in argument `index`, after its fd, unless that is refused.
Word with_path(Call call, size_t index, int (*check)(int, const char*)) {
  if (const int code = check(call.number(index - 1), call.text(index))) return fail(code);
  const std::string path = behind_slash(call.number(index - 1), call.text(index));
  call.set_text(index, path.c_str());
  return call.pass_on();
}

// Passes on a call that starts with an fd and a path, and finds the path however it is spelt.
Word ignoring_case(Call call) {
  const Word result = with_path(call, 1, check_lookup);
  if (static_cast<int>(result) != -1 || errno != ENOENT) return result;
  const std::string spelt = respell(call.number(0), call.text(1));
  if (spelt == call.text(1)) return fail(ENOENT);
  call.set_text(1, spelt.c_str());
  return call.pass_on();
}

// For linkat and renameat.
Word with_two_paths(Call call) {
  if (const int code = lookup_at(call, 1)) return fail(code);
  const std::string source = behind_slash(call.number(0), call.text(1));
  call.set_text(1, source.c_str());
  return with_path(call, 3, check_creation);
}

// The `st_mode` of the path in the call's first two arguments, or 0.
mode_t mode_of(const Call& call) {
  struct stat found;
  const int result = fstatat(call.number(0), call.text(1), &found, AT_SYMLINK_NOFOLLOW);
  return result == 0 ? found.st_mode : 0;
}

// O_SEARCH needs search permission, where O_PATH needs none (xnu, `vn_authorize_open_existing`).
Word open_for_search(Call call) {
  call.args[2] = (call.number(2) & ~kExec) | O_PATH;
  const int fd = static_cast<int>(ignoring_case(call));
  struct stat ignored;
  if (fd < 0 || fstatat(fd, ".", &ignored, 0) == 0 || errno != EACCES) return fd;
  close(fd);
  return fail(EACCES);
}

// If the name is created between the lookup and the creation, the kernel starts again, but has lost
// the directory that the path is relative to (xnu, `vn_open_auth`; golang/go#81246).
Word create_at(Call call) {
  const bool is_from_fd = call.number(0) != AT_FDCWD && call.text(1)[0] != '/';
  if (!is_from_fd || (call.number(2) & O_EXCL) != 0 || mode_of(call) != 0)
    return with_path(call, 1, check_creation);
  sched_yield();
  call.args[2] |= O_EXCL;
  const int fd = static_cast<int>(with_path(call, 1, check_creation));
  return fd < 0 && errno == EEXIST ? fail(ENOENT) : fd;
}

Word open_at(const Call& call) {
  if ((call.number(2) & kExec) != 0) return open_for_search(call);
  return (call.number(2) & O_CREAT) != 0 ? create_at(call) : ignoring_case(call);
}

Word open_path(const Call& call) {
  return unless((call.number(1) & O_CREAT) != 0 ? creation(call, 0) : lookup(call, 0), call);
}

// Before macOS 13, the mkdir of "/" is EISDIR (xnu, `lookup_handle_emptyname`).
Word make_directory_at(const Call& call) {
  const std::string_view path = call.text(1);
  const bool is_root = !path.empty() && path.find_first_not_of('/') == path.npos;
  return is_root ? fail(EISDIR) : with_path(call, 1, check_creation);
}

// The unlink of a directory is EPERM (xnu, bsd/man/man2/unlink.2).
Word unlink_at(const Call& call) {
  const int result = static_cast<int>(with_path(call, 1, check_lookup));
  return result != 0 && errno == EISDIR ? fail(EPERM) : result;
}

// A link has a mode of its own (xnu, `fchmodat_internal`). Linux cannot store it.
Word change_mode_at(const Call& call) {
  const bool is_for_link = (call.number(3) & AT_SYMLINK_NOFOLLOW) != 0 && S_ISLNK(mode_of(call));
  return is_for_link ? 0 : ignoring_case(call);
}

// A link's target must fit in PATH_MAX too (xnu, `symlinkat_internal`).
int link_target(const Call& call) {
  return std::strlen(call.text(0)) >= kPathMax ? ENAMETOOLONG : 0;
}

}  // namespace

// The addon's calls.
STAND_IN(openat64, open_at(call))
STAND_IN(fstatat64, ignoring_case(call))
STAND_IN(readlinkat, ignoring_case(call))
STAND_IN(faccessat, ignoring_case(call))
STAND_IN(fchownat, ignoring_case(call))
STAND_IN(fchmodat, change_mode_at(call))
STAND_IN(mkdirat, make_directory_at(call))
STAND_IN(unlinkat, unlink_at(call))
STAND_IN(symlinkat,
         link_target(call) != 0 ? fail(ENAMETOOLONG) : with_path(call, 2, check_creation))
STAND_IN(linkat, with_two_paths(call))
STAND_IN(renameat, with_two_paths(call))
STAND_IN(utimensat, unless(lookup_at(call, 1), call))
STAND_IN(opendir, null_unless(lookup(call, 0), call))

// Node's calls, so that a test cannot make or check a tree in a way that a Mac would refuse.
// Which of two names a function has depends on how that Node was built.
STAND_IN(open, open_path(call))
STAND_IN(open64, open_path(call))
STAND_IN(mkdir, unless(creation(call, 0), call))
STAND_IN(symlink, unless(either(link_target(call), creation(call, 1)), call))
STAND_IN(link, unless(either(lookup(call, 0), creation(call, 1)), call))
STAND_IN(rename, unless(either(lookup(call, 0), creation(call, 1)), call))
STAND_IN(access, unless(lookup(call, 0), call))
STAND_IN(chdir, unless(lookup(call, 0), call))
STAND_IN(chmod, unless(lookup(call, 0), call))
STAND_IN(readlink, unless(lookup(call, 0), call))
STAND_IN(rmdir, unless(lookup(call, 0), call))
STAND_IN(unlink, unless(lookup(call, 0), call))
STAND_IN(scandir, unless(lookup(call, 0), call))
STAND_IN(scandir64, unless(lookup(call, 0), call))
STAND_IN(realpath, null_unless(lookup(call, 0), call))

// libuv makes its stats with syscall(2), which alone takes seven arguments.
Word darwin_syscall(Word, Word, Word, Word, Word, Word, Word) __asm__("syscall");
Word darwin_syscall(Word a, Word b, Word c, Word d, Word e, Word f, Word g) {
  static std::atomic<shim::Function> real;
  if (real == nullptr) real = shim::next("syscall");
  const Call call{real, {a, b, c, d, e, f, g}};
  if (a != SYS_statx) return call.pass_on();
  const OnLinux on_linux;
  return unless(lookup_at(call, 2), call);
}

}  // namespace darwin
