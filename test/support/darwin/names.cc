#include "names.h"

#include <dirent.h>
#include <fcntl.h>
#include <iconv.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <memory>

#include "../shim/apple.h"
#include "include/constants.h"

namespace darwin {
namespace {

bool is_utf8(std::string text) {
  if (std::all_of(text.begin(), text.end(), [](char byte) { return (byte & 0x80) == 0; }))
    return true;
  std::array<char, 4 * kPathMax> wide;
  char *from = text.data(), *to = wide.data();
  size_t left = text.size(), room = wide.size();
  const std::unique_ptr<void, int (*)(iconv_t)> decoder(iconv_open("UCS-4", "UTF-8"), iconv_close);
  return iconv(decoder.get(), &from, &left, &to, &room) == 0;
}

// The first name in byte order that `parent` lists and that `matches`, or else an empty one.
template <class Matches>
std::string find_entry(int dir, const std::string& parent, Matches matches) {
  const int fd = openat(dir, (parent + ".").c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  const std::unique_ptr<DIR, int (*)(DIR*)> stream(fd < 0 ? nullptr : fdopendir(fd), closedir);
  std::string first;
  while (const dirent* entry = stream ? readdir(stream.get()) : nullptr) {
    if (matches(*entry) && (first.empty() || entry->d_name < first)) first = entry->d_name;
  }
  return first;
}

std::string parent_of(const std::string& path) { return path.substr(0, path.rfind('/') + 1); }

}  // namespace

// xnu, bsd/vfs/vfs_lookup.c: `namei` and `lookup_handle_symlink`.
int check_lookup(int dir, const char* path) {
  if (path == nullptr) return 0;
  const int saved = errno;
  const bool is_long = std::strlen(path) >= kPathMax || shim::apple::overflows(dir, path, kPathMax);
  errno = saved;
  return is_long ? ENAMETOOLONG : 0;
}

// APFS takes only UTF-8 names (Apple File System Guide, "Frequently Asked Questions"). macOS's
// open(2) gives EILSEQ as the error.
int check_creation(int dir, const char* path) {
  const int code = check_lookup(dir, path);
  return code != 0 || path == nullptr || is_utf8(path) ? code : EILSEQ;
}

// APFS ignores case by default (the same guide). This does so for ASCII letters.
std::string respell(int dir, const std::string& path) {
  std::string spelt = path;
  for (size_t start = 0, end = 0; start < path.size(); start = end + 1) {
    end = std::min(path.find('/', start), path.size());
    struct stat found;
    if (end == start ||
        fstatat(dir, spelt.substr(0, end).c_str(), &found, AT_SYMLINK_NOFOLLOW) == 0)
      continue;
    const std::string name = path.substr(start, end - start);
    const std::string stored = find_entry(dir, spelt.substr(0, start), [&](const dirent& entry) {
      return strcasecmp(entry.d_name, name.c_str()) == 0;
    });
    if (stored.empty()) break;
    spelt.replace(start, name.size(), stored);
  }
  return spelt;
}

// xnu, bsd/vfs/vfs_lookup.c: `lookup_handle_found_vnode` follows a link before a trailing slash,
// whichever call is asking.
std::string behind_slash(int dir, const std::string& path) {
  if (path.empty() || path.back() != '/') return path;
  const std::string link = path.substr(0, path.find_last_not_of('/') + 1);
  std::array<char, kPathMax> target{};
  if (readlinkat(dir, link.c_str(), target.data(), target.size() - 1) <= 0) return path;
  return (target[0] == '/' ? "" : parent_of(link)) + target.data();
}

bool is_mount_point(int dir, const std::string& path) {
  struct statx found {};
  return statx(dir, path.c_str(), AT_SYMLINK_NOFOLLOW, 0, &found) == 0 &&
         (found.stx_attributes & STATX_ATTR_MOUNT_ROOT) != 0;
}

// The root of a volume has the volume's name (Libc, stdlib/FreeBSD/realpath.c). For a file with
// several hard links, the name may be that of any of them (xnu, bsd/man/man2/getattrlist.2).
std::string reported_name(int dir, const std::string& path) {
  std::string name = path.substr(path.rfind('/') + 1);
  if (is_mount_point(dir, path)) {
    // This is the name that is most easily mistaken for the mount point's own.
    std::transform(name.begin(), name.end(), name.begin(), toupper);
    return name;
  }
  struct stat file {};
  const bool is_found = fstatat(dir, path.c_str(), &file, AT_SYMLINK_NOFOLLOW) == 0;
  if (!is_found || S_ISDIR(file.st_mode) || file.st_nlink < 2) return name;
  const std::string other = find_entry(
      dir, parent_of(path), [&](const dirent& entry) { return entry.d_ino == file.st_ino; });
  return other.empty() ? name : other;
}

}  // namespace darwin
