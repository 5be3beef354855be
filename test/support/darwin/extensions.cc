// The functions that only macOS has.
#include <pthread.h>
#include <sys/stat.h>

#include <algorithm>
#include <cstdio>
#include <cstring>
#include <string>

#include "imitate.h"
#include "include/constants.h"
#include "include/sys/attr.h"
#include "names.h"

using namespace darwin;

namespace {

enum vtype { VNON, VREG, VDIR, VBLK, VCHR, VLNK };  // xnu, bsd/sys/vnode.h

template <class Value>
void append(std::string& bytes, const Value& value) {
  bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
}

// The attributes of fixed size that follow the name's reference, in the order of their bits. A
// directory has no file attributes, and a file no directory attributes (xnu,
// `vfs_attr_pack_internal`).
std::string pack_numbers(int dir, const std::string& path, const struct stat& file,
                         const attrlist& wanted) {
  std::string bytes;
  const bool is_directory = S_ISDIR(file.st_mode);
  const fsobj_type_t type = is_directory ? VDIR : S_ISLNK(file.st_mode) ? VLNK : VREG;
  if ((wanted.commonattr & ATTR_CMN_OBJTYPE) != 0) append(bytes, type);
  if (is_directory && (wanted.dirattr & ATTR_DIR_MOUNTSTATUS) != 0)
    append(bytes, is_mount_point(dir, path) ? DIR_MNTSTATUS_MNTPOINT : 0);
  if (!is_directory && (wanted.fileattr & ATTR_FILE_LINKCOUNT) != 0)
    append(bytes, static_cast<uint32_t>(file.st_nlink));
  return bytes;
}

bool is_imitated(const attrlist& wanted) {
  return wanted.bitmapcount == ATTR_BIT_MAP_COUNT &&
         (wanted.commonattr & ~ATTR_CMN_OBJTYPE) == ATTR_CMN_NAME &&
         (wanted.dirattr & ~ATTR_DIR_MOUNTSTATUS) == 0 &&
         (wanted.fileattr & ~ATTR_FILE_LINKCOUNT) == 0 && wanted.volattr + wanted.forkattr == 0;
}

}  // namespace

// xnu, bsd/man/man2/getattrlist.2. The buffer gets its own length, the attributes of fixed size,
// and then the name. What does not fit is cut off in silence.
extern "C" int getattrlistat(int dir, const char* given, void* list, void* buffer, size_t size,
                             unsigned long options) {
  const OnLinux on_linux;
  const auto& wanted = *static_cast<const attrlist*>(list);
  if (!is_imitated(wanted)) return fail(EDOM);  // an errno that the addon cannot take for an answer
  if (const int code = check_lookup(dir, given)) return fail(code);
  const int flags = (options & FSOPT_NOFOLLOW) != 0 ? AT_SYMLINK_NOFOLLOW : 0;
  struct stat file;
  const std::string path = fstatat(dir, given, &file, flags) == 0 ? given : respell(dir, given);
  if (fstatat(dir, path.c_str(), &file, flags) != 0) return -1;

  const std::string numbers = pack_numbers(dir, path, file, wanted);
  const std::string name = reported_name(dir, path) + '\0';
  const attrreference_t reference{static_cast<int32_t>(sizeof reference + numbers.size()),
                                  static_cast<uint32_t>(name.size())};
  std::string bytes;
  append(bytes, static_cast<uint32_t>(sizeof(uint32_t) + reference.attr_dataoffset + name.size()));
  append(bytes, reference);
  bytes += numbers + name;
  std::memcpy(buffer, bytes.data(), std::min(size, bytes.size()));
  return 0;
}

// xnu, bsd/man/man2/rename.2
extern "C" int renameatx_np(int from_dir, const char* from, int to_dir, const char* to,
                            unsigned flags) {
  const OnLinux on_linux;
  if (flags != kRenameSwap && flags != kRenameExclusive) return fail(EINVAL);
  if (const int code = check_lookup(from_dir, from)) return fail(code);
  if (const int code = check_creation(to_dir, to)) return fail(code);
  const unsigned how = flags == kRenameSwap ? RENAME_EXCHANGE : RENAME_NOREPLACE;
  return renameat2(from_dir, from, to_dir, to, how);
}

// As Apple's <pthread.h> declares it.
extern "C" int pthread_cond_timedwait_relative_np(pthread_cond_t* condition, pthread_mutex_t* mutex,
                                                  const timespec* span) {
  constexpr long kSecond = 1'000'000'000;
  timespec end{};
  clock_gettime(CLOCK_MONOTONIC, &end);
  end.tv_sec += span->tv_sec + (end.tv_nsec + span->tv_nsec) / kSecond;
  end.tv_nsec = (end.tv_nsec + span->tv_nsec) % kSecond;
  return pthread_cond_clockwait(condition, mutex, CLOCK_MONOTONIC, &end);
}

// For st_birthtimespec: see include/darwin.h.
extern "C" timespec darwin_birth_time(int dir, const char* path, int flags) {
  struct statx found {};
  if (statx(dir, path, flags, STATX_BTIME, &found) != 0) return {};
  return {found.stx_btime.tv_sec, found.stx_btime.tv_nsec};
}
