// Resolving, inspecting and opening one file.
#include "binding/exports.h"
#include "binding/instance.h"
#include "binding/operation.h"
#include "posix/files/inspect.h"
#include "posix/paths/realpath.h"

namespace posix_dirent::binding {
namespace {

auto resolve(Arguments& arguments) {
  Target target = arguments.hold_if_async(arguments.target());
  return [target = std::move(target), allow_missing = arguments.boolean()] {
    return real_path(target, allow_missing);
  };
}

auto stat_file(Arguments& arguments) {
  Target target = arguments.target();
  const uint32_t flags = arguments.uint32();
  const bool follow = (flags & 1) != 0;
  const bool may_be_missing = (flags & 2) != 0;
  return [target = std::move(target), follow, may_be_missing]() -> Result<std::optional<Stat>> {
    const Result<Stat> stat = stat_target(target, follow);
    if (stat) return std::optional(*stat);
    if (may_be_missing && is_not_found(stat.code())) return std::optional<Stat>();
    return stat.error();
  };
}

auto read_link_file(Arguments& arguments) {
  return [target = arguments.target()] { return read_link(target); };
}

auto access_file(Arguments& arguments) {
  Target target = arguments.target();
  return
      [target = std::move(target), mode = arguments.int32()] { return check_access(target, mode); };
}

auto open_file(Arguments& arguments) {
  Target target = arguments.target();
  const int flags = arguments.int32();
  return [target = std::move(target), flags, mode = arguments.uint32()] {
    return open_target(target, flags, mode);
  };
}

auto open_for_stream(Arguments& arguments) {
  return [open = open_file(arguments)]() -> Result<StreamFd> {
    Result<UniqueFd> fd = open();
    if (!fd) return fd.error();
    return StreamFd{std::move(*fd)};
  };
}

// If the fd belongs to a stream, the closure takes ownership of it. The fd is then closed even if
// the worker ends before the closure has run.
auto close_file(Arguments& arguments) {
  const int fd = arguments.int32();
  return [fd, owned = Instance::of(arguments.env()).stream_fds.extract(fd)]() mutable {
    return close_fd(owned ? owned.mapped().release() : fd);
  };
}

}  // namespace

void export_files(Napi::Object exports) {
  export_operation<resolve>(exports, "realpath");
  export_operation<stat_file>(exports, "stat");
  export_operation<read_link_file>(exports, "readlink");
  export_operation<access_file>(exports, "access");
  export_operation<open_file>(exports, "open");
  export_operation<open_for_stream>(exports, "openForStream");
  export_operation<close_file>(exports, "close");
}

}  // namespace posix_dirent::binding
