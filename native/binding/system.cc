// What JavaScript has to be told about this system: constants, error texts, and how names decode.
#include <system_error>

#include "binding/exports.h"
#include "binding/operation.h"
#include "binding/text.h"

namespace posix_dirent::binding {
namespace {

Napi::Value describe_errno(Arguments& arguments) {
  return decoded_string(arguments.env(), std::generic_category().message(arguments.int32()));
}

Napi::Value decode(Arguments& arguments) {
  return decoded_string(arguments.env(), Arguments::to_bytes(arguments.value()));
}

Napi::Object constants(Napi::Env env) {
  const std::initializer_list<std::pair<const char*, int>> values = {
      {"DT_UNKNOWN", DT_UNKNOWN}, {"DT_FIFO", DT_FIFO},  {"DT_CHR", DT_CHR}, {"DT_DIR", DT_DIR},
      {"DT_BLK", DT_BLK},         {"DT_REG", DT_REG},    {"DT_LNK", DT_LNK}, {"DT_SOCK", DT_SOCK},
      {"DT_WHT", DT_WHT},         {"AT_FDCWD", AT_FDCWD}};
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
}

}  // namespace posix_dirent::binding
