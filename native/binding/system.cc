// Support functions for all kinds of call: constants, error messages, decoding of names, a clock,
// turns of the event loop, stop flags, and releasing a handle.
#include <chrono>
#include <system_error>

#include "binding/exports.h"
#include "binding/operation.h"
#include "binding/text.h"
#include "binding/waker.h"
#include "posix/threads/pool.h"

namespace posix_dirent::binding {
namespace {

Napi::Value describe_errno(Arguments& arguments) {
  return decoded_string(arguments.env(), std::generic_category().message(arguments.int32()));
}

Napi::Value decode(Arguments& arguments) {
  return decoded_string(arguments.env(), Arguments::to_bytes(arguments.value()));
}

// A monotonic clock, in milliseconds. Like next_turn, it is not affected by fake timers.
Napi::Value now(Arguments& arguments) {
  const auto time = std::chrono::steady_clock::now().time_since_epoch();
  return Napi::Number::New(arguments.env(),
                           std::chrono::duration<double, std::milli>(time).count());
}

Napi::Value next_turn(Arguments& arguments) {
  call_next_turn(arguments.function());
  return arguments.env().Undefined();
}

Napi::Value make_stop_flag(Arguments& arguments) {
  return wrap(arguments.env(), std::make_unique<StopFlag>(StopFlag::make()));
}

Napi::Value raise_stop_flag(Arguments& arguments) {
  return Napi::Boolean::New(arguments.env(), unwrap<StopFlag>(arguments.value()).raise());
}

Napi::Value release_handle(Arguments& arguments) {
  release(arguments.value());
  return arguments.env().Undefined();
}

Napi::Value set_cores(Arguments& arguments) {
  pool::cores = std::max<size_t>(arguments.uint32(), 1);
  return arguments.env().Undefined();
}

Napi::Object constants(Napi::Env env) {
  const std::initializer_list<std::pair<const char*, int>> values = {
      {"DT_UNKNOWN", DT_UNKNOWN}, {"DT_FIFO", DT_FIFO},     {"DT_CHR", DT_CHR},
      {"DT_DIR", DT_DIR},         {"DT_BLK", DT_BLK},       {"DT_REG", DT_REG},
      {"DT_LNK", DT_LNK},         {"DT_SOCK", DT_SOCK},     {"DT_WHT", DT_WHT},
      {"AT_FDCWD", AT_FDCWD},     {"UTIME_NOW", UTIME_NOW}, {"UTIME_OMIT", UTIME_OMIT}};
  Napi::Object object = Napi::Object::New(env);
  for (const auto& [name, value] : values) object.Set(name, value);
  return object;
}

Napi::Array call_names(Napi::Env env) {
  Napi::Array names = Napi::Array::New(env);
  for (const char* name : kCallNames) names.Set(names.Length(), name);
  return names;
}

}  // namespace

void export_system(Napi::Object exports) {
  exports.Set("constants", constants(exports.Env()));
  exports.Set("callNames", call_names(exports.Env()));
  export_function<describe_errno>(exports, "describeErrno");
  export_function<decode>(exports, "decode");
  export_function<release_handle>(exports, "release");
  export_function<set_cores>(exports, "setCores");
  export_function<now>(exports, "now");
  export_function<next_turn>(exports, "nextTurn");
  export_function<make_stop_flag>(exports, "makeStopFlag");
  export_function<raise_stop_flag>(exports, "raiseStopFlag");
}

}  // namespace posix_dirent::binding
