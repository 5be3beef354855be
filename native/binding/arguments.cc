#include "binding/arguments.h"

#include <climits>

#include "posix/paths/held_base.h"

namespace posix_dirent::binding {

std::string Arguments::to_bytes(Napi::Value value) {
  // Most paths are short strings, which this reads in one call instead of two.
  constexpr size_t kLongestCharacter = 4;
  std::array<char, 1024> buffer;
  size_t size = 0;
  const napi_status status =
      napi_get_value_string_utf8(value.Env(), value, buffer.data(), buffer.size(), &size);
  if (status == napi_ok) {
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
  // The type is asked first, because Deno would read any value as a number.
  const napi_valuetype type = given.Type();
  if (type == napi_number) {
    base.fd = given.As<Napi::Number>().Int32Value();
  } else if (type == napi_external) {
    base = OpenDir::as_base(unwrap<OpenDir::Pointer>(given));
  } else {
    base.path = to_path(given);
  }
  base.number = ++bases_;
  return base;
}

Target Arguments::target() {
  Target target{base(), path()};  // braces keep the order
  if (target.path.size() >= PATH_MAX) return lasting(std::move(target));
  return target;
}

Target Arguments::lasting(Target target) const {
  if (!for_later_) return target;
  return value_of(hold_borrowed_fd(std::move(target)));
}

StopFlag Arguments::stop_flag() {
  const Napi::Value flag = value();
  return !for_later_ || flag.IsUndefined() ? StopFlag() : unwrap<StopFlag>(flag);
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
  // Loaded here because it reads the environment, which JavaScript may change at any time.
  // macOS collates characters, and needs LC_CTYPE to find them in the bytes.
  return {SortKey::kLocale,
          value_of(load_locale(LC_COLLATE_MASK | LC_CTYPE_MASK, to_path(given).c_str()))};
}

}  // namespace posix_dirent::binding
