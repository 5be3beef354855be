// Listings and directory handles.
#include "binding/exports.h"
#include "binding/operation.h"
#include "binding/wrapped.h"

namespace posix_dirent::binding {
namespace {

auto list_directory(Arguments& arguments) {
  Target target = arguments.target();
  const ListOptions options = arguments.list_options();
  const Order order = arguments.order();
  StopFlag stop = arguments.stop_flag();
  return [target = std::move(target), options, order, is_async = arguments.is_async(),
          stop = std::move(stop)] {
    Result<Listing> listing = Listing::start(target, options, order, stop);
    // An asynchronous call reads the whole directory now, while it is off-thread. A synchronous
    // call reads as JavaScript decodes, and so keeps reusing the memory of a few batches.
    const Status read = listing && is_async ? listing->finish_reading(stop) : Ok{};
    if (!read) listing = read.error();
    return listing;
  };
}

// Puts a Cursor's next batch in the window and returns its names. Returns undefined after the last
// batch.
Napi::Value advance(Arguments& arguments) {
  auto& [listing, is_batch_shown] = unwrap<Cursor>(arguments.value());
  if (std::exchange(is_batch_shown, true)) {
    if (!listing.has_more()) return arguments.env().Undefined();
    if (const Status read = listing.read_next(); !read) return to_js(arguments.env(), read.error());
  }
  return to_js(arguments.env(), listing.batch());
}

auto open_dir(Arguments& arguments) {
  Target target = arguments.target();
  const bool follow = arguments.boolean();
  const ListOptions options = arguments.list_options();
  return [target = std::move(target), follow, options, confined = arguments.boolean()] {
    return OpenDir::open(target, follow, options, confined);
  };
}

auto adopt_dir(Arguments& arguments) {
  const int fd = arguments.int32();
  const ListOptions options = arguments.list_options();
  return [fd, options, confined = arguments.boolean()] {
    return OpenDir::adopt(fd, options, confined);
  };
}

auto read_dir(Arguments& arguments) {
  return [dir = arguments.dir()] { return dir->read(); };
}

auto tell_dir(Arguments& arguments) {
  return [dir = arguments.dir()] { return dir->tell(); };
}

auto seek_dir(Arguments& arguments) {
  OpenDir::Pointer dir = arguments.dir();
  return [dir = std::move(dir), position = arguments.int64()] { return dir->seek(position); };
}

auto rewind_dir(Arguments& arguments) {
  return [dir = arguments.dir()] { return dir->rewind(); };
}

Napi::Value dir_fd(Arguments& arguments) {
  return Napi::Number::New(arguments.env(), arguments.dir()->fd());
}

Napi::Value is_confined(Arguments& arguments) {
  return Napi::Boolean::New(arguments.env(), arguments.dir()->confined());
}

}  // namespace

void export_directories(Napi::Object exports) {
  export_operation<list_directory>(exports, "list");
  export_function<advance>(exports, "advance");
  export_operation<open_dir>(exports, "openDir");
  export_operation<adopt_dir>(exports, "adoptDir");
  export_operation<read_dir>(exports, "readDir");
  export_function<run_now<tell_dir>>(exports, "tellDir");
  export_function<run_now<seek_dir>>(exports, "seekDir");
  export_function<run_now<rewind_dir>>(exports, "rewindDir");
  export_function<dir_fd>(exports, "dirFd");
  export_function<is_confined>(exports, "isConfined");
}

}  // namespace posix_dirent::binding
