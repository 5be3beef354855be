// The platform layer for macOS: the functions that differ from those in posix.cc.
#include <dlfcn.h>
#include <strings.h>
#include <sys/attr.h>
#include <sys/param.h>

#include <array>
#include <cstdio>
#include <cstring>

#include "posix/platform/files.h"
#include "posix/platform/platform.h"
#include "posix/system/path.h"

// mkfifoat and mknodat were added in macOS 13. They are linked weakly, so they are null on older
// systems. They are declared here because older SDKs lack them.
extern "C" {
[[clang::weak_import]] int weak_mkfifoat(int, const char*, mode_t) __asm__("_mkfifoat");
[[clang::weak_import]] int weak_mknodat(int, const char*, mode_t, dev_t) __asm__("_mknodat");
}

namespace posix_dirent::platform {
namespace {

// What getattrlist(2) gives for ATTR_CMN_NAME. A name is up to 255 characters of 3 bytes each.
struct NameAttribute {
  uint32_t size;
  attrreference_t name;
  std::array<char, MAXPATHLEN> text;
};

// The entry's name as the file system stores it. It is empty if the file system does not support
// ATTR_CMN_NAME.
Result<std::string> name_attribute(int dir, const char* name) {
  attrlist wanted{};
  wanted.bitmapcount = ATTR_BIT_MAP_COUNT;
  wanted.commonattr = ATTR_CMN_NAME;
  NameAttribute found{};
  const Status asked = check(
      [&] { return ::getattrlistat(dir, name, &wanted, &found, sizeof found, FSOPT_NOFOLLOW); });
  if (asked.code() == ENOTSUP || asked.code() == EINVAL) return std::string();
  if (!asked) return asked.error();
  // attr_dataoffset is relative to the start of the attrreference_t, which comes just before
  // `text`.
  const size_t start = found.name.attr_dataoffset - sizeof found.name;
  if (start >= found.text.size()) return Error{EIO};
  return std::string(&found.text[start], ::strnlen(&found.text[start], found.text.size() - start));
}

// The last name in the kernel's path for a directory. This is needed for a mount point, whose
// ATTR_CMN_NAME is the name of the mounted volume.
std::string last_name_in_hint(int dir, const char* name) {
  const Result<UniqueFd> fd = open_at(dir, name, kSearchDirectory | O_NOFOLLOW);
  const std::optional<std::string> hint = fd ? path_hint(fd->get()) : std::nullopt;
  return hint ? std::string(split_last(*hint).name) : std::string();
}

}  // namespace

Status keep_loaded() {
  Dl_info self{};
  if (::dladdr(reinterpret_cast<const void*>(&keep_loaded), &self) == 0) return Error{ENOENT};
  if (::dlopen(self.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE) == nullptr)
    return Error{ENOENT};
  return Ok{};
}

// Most macOS volumes ignore case and Unicode normalisation in a lookup, so the stored name can
// differ from `name`. A spelling that the system suggests is used only if it leads to the same
// file.
Result<std::string> name_on_disk(int dir, const std::string& name, const Stat& stat) {
  const auto is_spelling = [&](const std::string& other) {
    if (other == name) return true;
    // For a file with several hard links, the system may return the name of any of them.
    const bool has_aliases = !S_ISDIR(stat.st_mode) && stat.st_nlink > 1;
    if (other.empty() || other.find('/') != std::string::npos) return false;
    if (has_aliases && ::strcasecmp(other.c_str(), name.c_str()) != 0) return false;
    const Result<Stat> named = stat_at(dir, other.c_str(), AT_SYMLINK_NOFOLLOW);
    return named && FileId::of(*named) == FileId::of(stat);
  };
  Result<std::string> found = name_attribute(dir, name.c_str());
  if (!found || is_spelling(*found)) return found;
  const std::string hinted = S_ISDIR(stat.st_mode) ? last_name_in_hint(dir, name.c_str()) : "";
  return is_spelling(hinted) ? hinted : name;
}

std::optional<std::string> path_hint(int fd) {
  std::array<char, MAXPATHLEN> path{};  // the size that F_GETPATH requires
  if (!check([&] { return ::fcntl(fd, F_GETPATH, path.data()); })) return std::nullopt;
  return path.data();
}

bool refuses_link_as_directory() { return true; }

// A file system that does not support the flag returns ENOTSUP.
Status rename_specially(int from_dir, const char* from, int to_dir, const char* to, Rename how) {
  const unsigned flags = how == Rename::kExchange ? RENAME_SWAP : RENAME_EXCL;
  return check([&] { return ::renameatx_np(from_dir, from, to_dir, to, flags); });
}

Result<Stat> stat_with_birth(int dir, const char* path, int flags) {
  Result<Stat> stat = stat_at(dir, path, flags);
  if (stat) stat->birth = stat->st_birthtimespec;
  return stat;
}

// On macOS, fsync leaves the data in the drive's cache, and F_FULLFSYNC flushes that too. Not every
// file system supports F_FULLFSYNC, so fsync is the fallback.
Status sync(int fd) {
  const Status synced = check([&] { return ::fcntl(fd, F_FULLFSYNC); });
  if (!is_refusal(synced.code()) && synced.code() != ENOTTY) return synced;
  return check([&] { return ::fsync(fd); });
}

Status make_node(int dir, const char* name, mode_t mode, dev_t device) {
  if (weak_mkfifoat == nullptr || weak_mknodat == nullptr) return Error{ENOTSUP};
  return check([&] {
    return S_ISFIFO(mode) ? weak_mkfifoat(dir, name, mode & 07777)
                          : weak_mknodat(dir, name, mode, device);
  });
}

}  // namespace posix_dirent::platform
