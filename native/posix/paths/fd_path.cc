#include "posix/paths/fd_path.h"

#include <array>
#include <climits>
#include <vector>

#include "posix/platform/platform.h"
#include "posix/system/dir_stream.h"
#include "posix/system/path.h"

namespace posix_dirent {
namespace {

// Whether a file that was found by name is the same as one that is open. Equal inode numbers are
// not enough: an SMB server can give the number of a removed directory to a new one while the old
// one is still open. The old one then has a link count of 0, and the new one does not.
bool is_same_file(const Stat& named, const Stat& open) {
  return FileId::of(named) == FileId::of(open) && (open.st_nlink > 0 || named.st_nlink == 0);
}

// Searches the directory `parent` for the name of its subdirectory `child`.
Result<std::string> find_name(DirStream& parent, const Stat& child) {
  Batch batch;
  if (const Result<Rest> read = parent.read(batch, {}); !read) return read.error().during({});
  // If the parent and the child have the same inode number, the file system may give that number to
  // every directory. Then all the entries are checked, and a second match is ENOTSUP.
  const Result<FileId> parent_id = identify(parent.fd());
  if (!parent_id) return parent_id.error();

  // The first pass tries the entries whose d_ino matches. At a mount point, d_ino is that of the
  // covered directory and does not match, so the second pass tries all the other entries.
  Result<std::string> found = Error{ENOENT};
  for (const bool likely : {true, false}) {
    for (const Entry& entry : batch.entries) {
      if ((entry.ino == child.st_ino && entry.type == DT_DIR) != likely) continue;
      const Result<Stat> stat = stat_at(parent.fd(), batch.name(entry).data(), AT_SYMLINK_NOFOLLOW);
      if (!stat && found.code() == ENOENT) found = stat.error();
      if (!stat || !S_ISDIR(stat->st_mode) || !is_same_file(*stat, child)) continue;
      if (found) return Error{ENOTSUP};
      found = std::string(batch.name(entry));
      if (*parent_id != FileId::of(child)) return found;
    }
  }
  return found;
}

Result<DirStream> open_parent(int fd) {
  Result<UniqueFd> parent = open_at(fd, "..", kReadDirectory);
  if (!parent) return parent.error();
  return DirStream::adopt(*parent);
}

// Appends `names` to the absolute path `top`, in reverse: `names` has the deepest name first.
std::string join(const std::string& top, const std::vector<std::string>& names) {
  std::string path = top;
  for (auto name = names.rbegin(); name != names.rend(); ++name) {
    if (path.back() != '/') path += '/';
    path += *name;
  }
  return path;
}

// Builds a directory's path from the bottom up, by opening ".." and searching it for the
// directory's name. It stops at the root, or at the first directory whose path the kernel can
// supply.
Result<std::string> climb(int fd) {
  std::vector<std::string> names;
  DirStream here;
  // In another mount namespace, the names that were found there may lead elsewhere, or nowhere.
  const auto finish = [&, start = fd](const std::string& top) -> Result<std::string> {
    std::string path = join(top, names);
    if (names.empty() || !is_on_other_mount(fd, top)) return path;
    const Result<Stat> open = stat_fd(start);
    const Result<Stat> named = open ? stat_at(AT_FDCWD, path.c_str(), AT_SYMLINK_NOFOLLOW) : open;
    if (!named) return named.error();
    return is_same_file(*named, *open) ? Result(std::move(path)) : Error{ENOENT};
  };
  for (size_t size = 0; size <= kMaxPath; size += names.back().size() + 1) {
    const Result<Stat> stat = stat_fd(fd);
    if (!stat) return stat.error();
    if (!S_ISDIR(stat->st_mode)) return Error{ENOTDIR};
    if (const auto hint = verified_path(fd, *stat)) return finish(*hint);
    const Result<bool> at_top = is_root_directory(*stat);
    if (!at_top) return at_top.error();
    if (*at_top) return finish("/");

    Result<DirStream> parent = open_parent(fd);
    if (!parent) return parent.error();
    Result<std::string> name = find_name(*parent, *stat);
    if (!name) return name;
    names.push_back(std::move(*name));
    here = std::move(*parent);
    fd = here.fd();
  }
  return Error{ENAMETOOLONG};
}

// Whether to accept a hint that cannot be verified, because one of its directories may not be
// searched. getcwd gives a path in that case too, unless the directory has been removed or is
// outside the process's root. This applies the same conditions.
bool can_trust_unverified_hint(int fd, const Stat& stat, std::string_view hint) {
  constexpr std::string_view kDeletedSuffix = " (deleted)";
  return S_ISDIR(stat.st_mode) && stat.st_nlink > 0 &&
         hint.substr(hint.size() - std::min(hint.size(), kDeletedSuffix.size())) !=
             kDeletedSuffix &&
         platform::is_below_root(fd);
}

}  // namespace

std::optional<std::string> verified_path(int fd, const Stat& stat) {
  if (fd == AT_FDCWD) return std::nullopt;
  std::optional<std::string> hint = platform::path_hint(fd);
  if (!hint || !is_absolute(*hint)) return std::nullopt;
  const Result<Stat> named = stat_at(AT_FDCWD, hint->c_str(), AT_SYMLINK_NOFOLLOW);
  if (is_denial(named.code()) && can_trust_unverified_hint(fd, stat, *hint)) return hint;
  if (!named || !is_same_file(*named, stat)) return std::nullopt;
  return hint;
}

bool is_on_other_mount(int fd, const std::string& path) {
  const std::optional<platform::Place> open = platform::place_of(fd, "");
  const std::optional<platform::Place> named =
      open ? platform::place_of(AT_FDCWD, path.c_str()) : open;
  return named && named->front() != open->front();
}

std::optional<std::string> working_directory() {
  std::array<char, PATH_MAX> buffer;
  const char* cwd = ::getcwd(buffer.data(), buffer.size());
  // If the working directory is outside the process's root, some C libraries return a string that
  // starts with "(unreachable)".
  if (cwd == nullptr || !is_absolute(cwd)) return std::nullopt;
  return cwd;
}

Result<std::string> directory_path(int fd) {
  if (auto cwd = fd == AT_FDCWD ? working_directory() : std::nullopt) return std::move(*cwd);
  return climb(fd);
}

}  // namespace posix_dirent
