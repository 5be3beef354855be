#include "names.h"

#include <dirent.h>
#include <fcntl.h>
#include <iconv.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdlib>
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

// Two names that APFS takes for one have the same result. This knows only the case of ASCII
// letters, and the two forms of "é".
std::string fold(std::string name) {
  constexpr std::string_view kComposed = "\u00e9", kDecomposed = "e\u0301";
  for (size_t at = 0; (at = name.find(kComposed, at)) != name.npos;)
    name.replace(at, kComposed.size(), kDecomposed);
  for (char& byte : name) byte = byte >= 'A' && byte <= 'Z' ? byte - 'A' + 'a' : byte;
  return name;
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

// APFS ignores normalisation, and by default case (the same guide).
std::string respell(int dir, const std::string& path) {
  std::string spelt;
  for (size_t start = 0, end = 0; start < path.size(); start = end + 1) {
    end = std::min(path.find('/', start), path.size());
    std::string name = path.substr(start, end - start);
    struct stat found;
    if (!name.empty() && fstatat(dir, (spelt + name).c_str(), &found, AT_SYMLINK_NOFOLLOW) != 0) {
      const std::string wanted = fold(name);
      name =
          find_entry(dir, spelt, [&](const dirent& entry) { return fold(entry.d_name) == wanted; });
      if (name.empty()) return spelt + path.substr(start);
    }
    spelt += name + path.substr(end, 1);
  }
  return spelt;
}

// xnu, bsd/vfs/vfs_lookup.c: `lookup_handle_found_vnode` follows a link before a trailing slash,
// whichever call is asking. The target is then looked up without the slash (`cache_lookup_path`).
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
// several hard links, the name may be that of any of them: if the file system gives none, it is
// the one name that the vnode has (xnu, bsd/vfs/vfs_attrlist.c, `calc_varsize`).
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
  // A test can stand for a link in another directory by giving its name.
  if (const char* chosen = std::getenv("TEST_OTHER_LINK")) return chosen;
  const std::string other = find_entry(
      dir, parent_of(path), [&](const dirent& entry) { return entry.d_ino == file.st_ino; });
  return other.empty() ? name : other;
}

}  // namespace darwin
