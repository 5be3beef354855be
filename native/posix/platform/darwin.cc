// The platform layer for macOS: the functions that differ from those in posix.cc.
#include <dlfcn.h>
#include <strings.h>
#include <sys/attr.h>
#include <sys/param.h>

#include <array>
#include <cstddef>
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

// VDIR and VLNK. Their header, <sys/vnode.h>, is not among those that Zig has for macOS.
constexpr fsobj_type_t kDirectoryType = 2;
constexpr fsobj_type_t kLinkType = 5;

// The buffer that getattrlist(2) fills for `read_name_attributes`.
struct NameAttributes {
  uint32_t size;
  attrreference_t name;
  fsobj_type_t type;
  // A directory gets ATTR_DIR_MOUNTSTATUS here, and anything else ATTR_FILE_LINKCOUNT.
  uint32_t mount_status_or_links;
  std::array<char, MAXPATHLEN> text;  // a name is up to 255 characters of 3 bytes each

  bool is_mount_point() const {
    return type == kDirectoryType && (mount_status_or_links & DIR_MNTSTATUS_MNTPOINT) != 0;
  }
  bool has_other_names() const { return type != kDirectoryType && mount_status_or_links > 1; }

  // The name is empty if the file system gave none.
  std::string_view reported_name() const {
    // attr_dataoffset counts from the start of `name`.
    constexpr size_t kNameToText = offsetof(NameAttributes, text) - offsetof(NameAttributes, name);
    const size_t start = name.attr_dataoffset - kNameToText;
    if (start >= text.size()) return {};
    return {&text[start], ::strnlen(&text[start], text.size() - start)};
  }
};

Status read_name_attributes(int dir, const std::string& path, NameAttributes& found) {
  attrlist wanted{};
  wanted.bitmapcount = ATTR_BIT_MAP_COUNT;
  wanted.commonattr = ATTR_CMN_NAME | ATTR_CMN_OBJTYPE;
  wanted.dirattr = ATTR_DIR_MOUNTSTATUS;
  wanted.fileattr = ATTR_FILE_LINKCOUNT;
  return check([&] {
    return ::getattrlistat(dir, path.c_str(), &wanted, &found, sizeof found, FSOPT_NOFOLLOW);
  });
}

// The last name in the kernel's path for a directory, or an empty one. This is needed for a mount
// point, whose ATTR_CMN_NAME is the name of the mounted volume.
std::string last_name_in_hint(int dir, const std::string& path) {
  const Result<UniqueFd> fd = open_at(dir, path.c_str(), kSearchDirectory | O_NOFOLLOW);
  const std::optional<std::string> hint = fd ? path_hint(fd->get()) : std::nullopt;
  return hint ? std::string(split_last(*hint).name) : std::string();
}

// Whether `other`, a name that the system has for the file at `path`, is another spelling of the
// last name in that path. For a file with several hard links, it may be the name of any of them.
bool is_spelling(int dir, const std::string& path, const std::string& other, bool has_other_names) {
  if (other.empty() || other.find('/') != std::string::npos) return false;
  const std::string parent(split_last(path).parent);
  const bool differs_in_case_alone = ::strcasecmp(other.c_str(), &path[parent.size()]) == 0;
  if (differs_in_case_alone && !has_other_names) return true;
  if (!differs_in_case_alone && has_other_names) return false;
  // What is left is a difference beyond ASCII, or a hard link that may be in another directory.
  const Result<Stat> asked = stat_at(dir, path.c_str(), AT_SYMLINK_NOFOLLOW);
  const Result<Stat> named = stat_at(dir, (parent + other).c_str(), AT_SYMLINK_NOFOLLOW);
  return asked && named && FileId::of(*asked) == FileId::of(*named);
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
// differ from the one in `path`. One call gives both that name and the file's type.
Result<NamedFile> look_up_name(int dir, const std::string& path) {
  NameAttributes found{};
  const Status read = read_name_attributes(dir, path, found);
  if (read.code() == ENOTSUP || read.code() == EINVAL) return look_up_as_spelt(dir, path);
  if (!read) return read.error();

  NamedFile file{found.type == kLinkType, found.type == kDirectoryType,
                 std::string(split_last(path).name)};
  if (file.is_link || found.reported_name() == file.name) return file;
  std::string other =
      found.is_mount_point() ? last_name_in_hint(dir, path) : std::string(found.reported_name());
  if (is_spelling(dir, path, other, found.has_other_names())) file.name = std::move(other);
  return file;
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
