#include "binding/arguments.h"

#include <climits>

#include "posix/paths/held_base.h"

namespace posix_dirent::binding {

std::string Arguments::to_bytes(Napi::Value value) {
  // Most paths are short strings. A buffer on the stack takes those in one Node-API call, where
  // asking for the length first would take two.
  constexpr size_t kLongestCharacter = 4;
  std::array<char, 1024> buffer;
  size_t size = 0;
  const napi_status status =
      napi_get_value_string_utf8(value.Env(), value, buffer.data(), buffer.size(), &size);
  if (status == napi_ok) {
    // Node-API truncates at a character boundary, so a nearly full buffer may be incomplete.
    if (size + kLongestCharacter < buffer.size()) return {buffer.data(), size};
    return value.As<Napi::String>().Utf8Value();
  }
  const Memory bytes = to_memory(value);
  return {bytes.data, bytes.data + bytes.size};
}

Arguments::Memory Arguments::to_memory(Napi::Value value) {
  if (!value.IsTypedArray() || value.As<Napi::TypedArray>().TypedArrayType() != napi_uint8_array) {
    throw Napi::TypeError::New(value.Env(), "Expected a Uint8Array");
  }
  auto bytes = value.As<Napi::Uint8Array>();
  return {reinterpret_cast<char*>(bytes.Data()), bytes.ElementLength()};
}

std::string Arguments::to_path(Napi::Value value) {
  std::string path = to_bytes(value);
  if (path.find('\0') != std::string::npos) {
    throw Napi::TypeError::New(value.Env(), "Expected a path without null bytes");
  }
  return path;
}

int64_t Arguments::int64() {
  bool lossless = false;
  const int64_t number = value().As<Napi::BigInt>().Int64Value(&lossless);
  if (!lossless) throw Napi::TypeError::New(env(), "Expected a 64-bit integer");
  return number;
}

Napi::Function Arguments::function() {
  const Napi::Value function = value();
  if (!function.IsFunction()) throw Napi::TypeError::New(env(), "Expected a function");
  return function.As<Napi::Function>();
}

Base Arguments::base() {
  const Napi::Value given = value();
  Base base;
  // The type is checked first, because Deno's Node-API converts any value to a number instead of
  // failing.
  const napi_valuetype type = given.Type();
  if (type == napi_number) {
    base.fd = given.As<Napi::Number>().Int32Value();
  } else if (type == napi_external) {
    base = OpenDir::as_base(unwrap<OpenDir::Pointer>(given));
  } else {
    base.path = to_path(given);
  }
  base.number = ++bases_read_;
  return base;
}

Target Arguments::target() {
  Target target{base(), path()};  // braces guarantee left-to-right evaluation
  // A path this long is resolved in several system calls.
  if (target.path.size() >= PATH_MAX) return hold_if_async(std::move(target));
  return target;
}

Target Arguments::hold_if_async(Target target) const {
  if (!is_async_) return target;
  return value_of(hold_borrowed_fd(std::move(target)));
}

StopFlag Arguments::stop_flag() {
  const Napi::Value flag = value();
  return !is_async_ || flag.IsUndefined() ? StopFlag() : unwrap<StopFlag>(flag);
}

ListOptions Arguments::list_options() {
  const uint32_t flags = uint32();
  return {(flags & 1) != 0, (flags & 2) != 0, (flags & 4) != 0};
}

Order Arguments::order() {
  const Napi::Value given = value();
  if (given.IsNumber()) {
    const uint32_t key = given.As<Napi::Number>().Uint32Value();
    return {static_cast<SortKey>(std::min(key, static_cast<uint32_t>(SortKey::kLocale))), {}};
  }
  // The locale is loaded here, on the JavaScript thread, because newlocale reads the environment,
  // which JavaScript may change at any time. LC_CTYPE is included because macOS collates
  // characters, and needs it to decode the bytes.
  return {SortKey::kLocale,
          value_of(load_locale(LC_COLLATE_MASK | LC_CTYPE_MASK, to_path(given).c_str()))};
}

}  // namespace posix_dirent::binding
