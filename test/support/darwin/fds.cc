// The calls that take no path, as macOS answers them.
#include <dirent.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <string>

#include "../shim/apple.h"
#include "imitate.h"
#include "include/constants.h"

namespace darwin {
namespace {

// F_GETPATH fills a buffer of MAXPATHLEN bytes (xnu, bsd/kern/kern_descrip.c). `build_path`, in
// bsd/vfs/vfs_cache.c, fails with ENOSPC if the path does not fit, and has no mark for a removed
// file.
int get_path(int fd, char* buffer) {
  struct stat file;
  if (fstat(fd, &file) != 0) return -1;
  std::array<char, 4096> text;
  const std::string link = "/proc/self/fd/" + std::to_string(fd);
  const ssize_t size = readlink(link.c_str(), text.data(), text.size());
  if (size < 0) return fail(ENOSPC);
  std::string path(text.data(), size);
  if (file.st_nlink == 0) path = path.substr(0, path.rfind(" (deleted)"));
  if (path.size() >= kPathMax) return fail(ENOSPC);
  std::memcpy(buffer, path.c_str(), path.size() + 1);
  return 0;
}

Word control(const Call& call) {
  if (call.number(1) == kGetPath) return get_path(call.number(0), pointer<char>(call.args[2]));
  return call.number(1) == kFullSync ? fsync(call.number(0)) : call.pass_on();
}

// Only a wait in the kernel's `msleep` counts as voluntary (xnu, bsd/kern/kern_synch.c). `calcru`,
// in kern_resource.c, takes every other switch of the whole process for an involuntary one.
Word get_usage(const Call& call) {
  if (call.number(0) == RUSAGE_THREAD) return fail(EINVAL);
  if (static_cast<int>(call.pass_on()) != 0) return -1;
  auto& usage = *pointer<rusage>(call.args[1]);
  usage.ru_nivcsw += usage.ru_nvcsw;
  usage.ru_nvcsw = 0;
  return 0;
}

DIR* stream(const Call& call) { return pointer<DIR>(call.args[0]); }

}  // namespace

STAND_IN(fcntl64, control(call))
STAND_IN(getrusage, get_usage(call))
STAND_IN(telldir, shim::apple::tell(stream(call)))
STAND_IN(seekdir, (shim::apple::seek(stream(call), call.args[1]), 0))
STAND_IN(rewinddir, (shim::apple::rewind(stream(call)), 0))
STAND_IN(closedir, (shim::apple::forget(stream(call)), call.pass_on()))

}  // namespace darwin
