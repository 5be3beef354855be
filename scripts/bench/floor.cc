// The floor of the listing benchmark: the system calls alone, with the entries thrown away.
#include <dirent.h>
#include <fcntl.h>
#include <node_api.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <climits>

namespace {

bool read_through(const char* path) {
#ifdef __linux__
  const int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (fd < 0) return false;
  std::array<char, 32768> buffer;
  long size = 1;
  while (size > 0) size = syscall(SYS_getdents64, fd, buffer.data(), buffer.size());
  return close(fd) == 0 && size == 0;
#else
  DIR* dir = opendir(path);
  if (dir == nullptr) return false;
  while (readdir(dir) != nullptr) continue;
  return closedir(dir) == 0;
#endif
}

napi_value list(napi_env env, napi_callback_info info) {
  size_t count = 1;
  napi_value argument = nullptr;
  std::array<char, PATH_MAX> path;
  if (napi_get_cb_info(env, info, &count, &argument, nullptr, nullptr) != napi_ok ||
      napi_get_value_string_utf8(env, argument, path.data(), path.size(), nullptr) != napi_ok ||
      !read_through(path.data())) {
    napi_throw_error(env, nullptr, "The floor could not list the directory");
  }
  return nullptr;
}

}  // namespace

NAPI_MODULE_INIT() {
  napi_value function = nullptr;
  napi_create_function(env, "list", NAPI_AUTO_LENGTH, list, nullptr, &function);
  napi_set_named_property(env, exports, "list", function);
  return exports;
}
