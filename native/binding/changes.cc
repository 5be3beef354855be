// The calls that change the file system, one entry at a time.
#include "binding/exports.h"
#include "binding/operation.h"
#include "posix/files/change.h"

namespace posix_dirent::binding {
namespace {

auto make_directory_at(Arguments& arguments) {
  Target target = arguments.target();
  const uint32_t mode = arguments.uint32();
  const bool recursive = arguments.boolean();
  if (recursive) target = arguments.hold_if_async(std::move(target));
  return [target = std::move(target), mode, recursive] {
    return make_directory(target, mode, recursive);
  };
}

auto make_temporary_directory_at(Arguments& arguments) {
  return [prefix = arguments.target()] { return make_temporary_directory(prefix); };
}

auto make_node_at(Arguments& arguments) {
  Target target = arguments.target();
  const uint32_t mode = arguments.uint32();
  const int64_t device = arguments.int64();
  if (sizeof(dev_t) < sizeof device && device > UINT32_MAX) throw SystemFailure{{EINVAL}};
  return [target = std::move(target), mode, device] { return make_node(target, mode, device); };
}

auto unlink_at(Arguments& arguments) {
  return [target = arguments.target()] { return unlink_file(target); };
}

auto remove_directory_at(Arguments& arguments) {
  return [target = arguments.target()] { return remove_directory(target); };
}

auto remove_file_at(Arguments& arguments) {
  Target target = arguments.target();
  return [target = std::move(target), force = arguments.boolean()] {
    return remove_file(target, force);
  };
}

auto rename_at(Arguments& arguments) {
  Target from = arguments.target();
  Target to = arguments.target();
  const bool no_replace = arguments.boolean();
  const bool exchange = arguments.boolean();
  using platform::Rename;
  const Rename how = exchange     ? Rename::kExchange
                     : no_replace ? Rename::kNoReplace
                                  : Rename::kReplace;
  return [from = std::move(from), to = std::move(to), how] { return rename_entry(from, to, how); };
}

auto symlink_at(Arguments& arguments) {
  Target link = arguments.target();
  return
      [link = std::move(link), content = arguments.path()] { return make_symlink(content, link); };
}

auto link_at(Arguments& arguments) {
  Target from = arguments.target();
  return [from = std::move(from), to = arguments.target()] { return make_link(from, to); };
}

auto change_mode_at(Arguments& arguments) {
  Target target = arguments.target();
  const uint32_t mode = arguments.uint32();
  return [target = std::move(target), mode, follow = arguments.boolean()] {
    return change_mode(target, mode, follow);
  };
}

auto change_owner_at(Arguments& arguments) {
  Target target = arguments.target();
  const uid_t uid = arguments.uint32();
  const gid_t gid = arguments.uint32();
  return [target = std::move(target), uid, gid, follow = arguments.boolean()] {
    return change_owner(target, uid, gid, follow);
  };
}

timespec read_time(Arguments& arguments) {
  timespec time{};
  const int64_t seconds = arguments.int64();
  time.tv_sec = static_cast<time_t>(seconds);
  if (time.tv_sec != seconds) throw SystemFailure{{EOVERFLOW}};
  time.tv_nsec = arguments.int32();
  return time;
}

auto change_times_at(Arguments& arguments) {
  Target target = arguments.target();
  const std::array<timespec, 2> times{read_time(arguments), read_time(arguments)};
  return [target = std::move(target), times, follow = arguments.boolean()] {
    return change_times(target, times, follow);
  };
}

}  // namespace

void export_changes(Napi::Object exports) {
  export_operation<make_directory_at>(exports, "mkdir");
  export_operation<make_temporary_directory_at>(exports, "mkdtemp");
  export_operation<make_node_at>(exports, "mknod");
  export_operation<unlink_at>(exports, "unlink");
  export_operation<remove_directory_at>(exports, "rmdir");
  export_operation<remove_file_at>(exports, "removeFile");
  export_operation<rename_at>(exports, "rename");
  export_operation<symlink_at>(exports, "symlink");
  export_operation<link_at>(exports, "link");
  export_operation<change_mode_at>(exports, "chmod");
  export_operation<change_owner_at>(exports, "chown");
  export_operation<change_times_at>(exports, "utimes");
}

}  // namespace posix_dirent::binding
