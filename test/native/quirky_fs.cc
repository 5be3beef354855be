// A FUSE file system that mirrors a directory, and misbehaves.
//
//   quirky-fs QUIRK SOURCE MOUNT_POINT
//
// QUIRK applies to everything:
//   none
//   changing-inodes    every answer has a new inode number
//   shared-inodes      all directories have the same one
//   wrong-types        directories are listed as files, and files as directories
//   cached             the kernel keeps stats for a second, as libfuse has it by default
//   cached-own-inodes  the same, and libfuse numbers the inodes itself, which is its default too
//   slow               each stat and each read of a directory takes 2 ms
//   slow-untyped       the same, and listings give no types
//   slower             each takes 20 ms
//
// An entry of the source asks for more by the start of its name:
//   self             is the directory that holds it
//   ghost            is listed, and cannot be looked up
//   shut             can be looked up, but opening it says ENOENT
//   interrupted      opening it says EINTR
//   enoent, eio      its listing fails that way after 300 entries
//   circle           its listing starts again instead of ending
//   fatal            looking it up ends the server
#define FUSE_USE_VERSION 31
#include <fuse.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <mutex>
#include <string>
#include <unordered_set>
#include <vector>

namespace {

namespace fs = std::filesystem;
using Names = std::vector<std::string>;

std::string_view quirk;
std::string_view source;

bool starts_with(std::string_view name, std::string_view start) {
  return name.substr(0, start.size()) == start;
}

bool is_called(std::string_view path, std::string_view start) {
  return starts_with(path.substr(path.rfind('/') + 1), start);
}

std::string mirrored(std::string_view path) {
  std::string result(source);
  while (!path.empty()) {
    const std::string_view part = path.substr(0, path.find('/', 1));
    if (!starts_with(part, "/self")) result += part;
    path.remove_prefix(part.size());
  }
  return result;
}

int outcome(int result) { return result < 0 ? -errno : 0; }

void wait_if_slow() {
  if (starts_with(quirk, "slow")) usleep(quirk == "slower" ? 20000 : 2000);
}

// FUSE makes the lookups of one directory one at a time, and NFS does not. So the first question
// about a name, which is its lookup, is answered at once.
bool is_first_question(const char* path) {
  static std::mutex mutex;
  static std::unordered_set<std::string> asked;
  const std::lock_guard lock(mutex);
  return asked.emplace(path).second;
}

int look(const std::string& path, struct stat& stat) {
  if (lstat(mirrored(path).c_str(), &stat) != 0) return -errno;
  static std::atomic<ino_t> next{100};
  if (quirk == "changing-inodes") stat.st_ino = next++;
  if (quirk == "shared-inodes" && S_ISDIR(stat.st_mode)) stat.st_ino = 7;
  return 0;
}

int open_directory(const char* path, fuse_file_info* info) {
  if (is_called(path, "shut")) return -ENOENT;
  if (is_called(path, "interrupted")) return -EINTR;
  std::error_code error;
  Names names;
  for (const auto& entry : fs::directory_iterator(mirrored(path), error)) {
    names.push_back(entry.path().filename());
  }
  if (!error) info->fh = reinterpret_cast<uintptr_t>(new Names(std::move(names)));
  return -error.value();
}

Names* names_of(const fuse_file_info* info) {
  return reinterpret_cast<Names*>(info->fh);  // NOLINT(performance-no-int-to-ptr)
}

int read_directory(const char* path, void* buffer, fuse_fill_dir_t fill, off_t offset,
                   fuse_file_info* info, fuse_readdir_flags) {
  constexpr size_t kBeforeFailure = 300;
  if (offset == 0) wait_if_slow();
  const Names& names = *names_of(info);
  const int failure = is_called(path, "enoent") ? ENOENT : is_called(path, "eio") ? EIO : 0;
  if (failure != 0 && static_cast<size_t>(offset) == kBeforeFailure) return -failure;

  const size_t end = failure != 0                ? kBeforeFailure
                     : is_called(path, "circle") ? SIZE_MAX
                                                 : names.size();
  for (size_t at = offset; at < end; ++at) {
    const std::string& name = names[at % names.size()];
    struct stat stat {};
    if (look(std::string(path) + "/" + name, stat) != 0) continue;
    if (quirk == "wrong-types") stat.st_mode = S_ISDIR(stat.st_mode) ? S_IFREG : S_IFDIR;
    if (quirk == "slow-untyped") stat.st_mode = 0;
    if (fill(buffer, name.c_str(), &stat, static_cast<off_t>(at + 1), {}) != 0) break;
  }
  return 0;
}

}  // namespace

int main(int count, char** arguments) {
  if (count != 4) return std::fputs("usage: quirky-fs QUIRK SOURCE MOUNT_POINT\n", stderr), 2;
  quirk = arguments[1];
  source = arguments[2];

  fuse_operations operations{};
  operations.init = [](fuse_conn_info* connection, fuse_config* config) -> void* {
    connection->want &= ~FUSE_CAP_READDIRPLUS;
    config->use_ino = quirk == "cached-own-inodes" ? 0 : 1;
    if (!starts_with(quirk, "cached")) config->attr_timeout = 0;
    if (starts_with(quirk, "slow")) config->entry_timeout = 3600;
    return nullptr;
  };
  operations.getattr = [](const char* path, struct stat* stat, fuse_file_info*) {
    if (is_called(path, "fatal")) _exit(0);
    if (starts_with(quirk, "slow") && !is_first_question(path)) wait_if_slow();
    return is_called(path, "ghost") ? -ENOENT : look(path, *stat);
  };
  operations.readlink = [](const char* path, char* target, size_t capacity) {
    const ssize_t size = readlink(mirrored(path).c_str(), target, capacity - 1);
    if (size >= 0) target[size] = '\0';
    return outcome(static_cast<int>(size));
  };
  operations.unlink = [](const char* path) { return outcome(unlink(mirrored(path).c_str())); };
  operations.rmdir = [](const char* path) { return outcome(rmdir(mirrored(path).c_str())); };
  operations.mkdir = [](const char* path, mode_t mode) {
    return outcome(mkdir(mirrored(path).c_str(), mode));
  };
  operations.statfs = [](const char* path, struct statvfs* found) {
    return outcome(statvfs(mirrored(path).c_str(), found));
  };
  operations.opendir = open_directory;
  operations.readdir = read_directory;
  operations.releasedir = [](const char*, fuse_file_info* info) {
    delete names_of(info);
    return 0;
  };
  // The default is ten, which would be the limit of a slow mount. Older versions have no limit.
  std::string threads = fuse_version() >= 312 ? "-omax_threads=128" : "-omax_idle_threads=128";
  std::array<char*, 3> own{arguments[0], arguments[3], threads.data()};
  return fuse_main(own.size(), own.data(), &operations, nullptr);
}
