#include "binding/results.h"

#include "binding/text.h"
#include "binding/window.h"
#include "binding/wrapped.h"

namespace posix_dirent::binding {

Napi::Value to_js(Napi::Env env, Error error) {
  const auto number = [&](const char* name, int value) {
    return Napi::PropertyDescriptor::Value(name, Napi::Number::New(env, value));
  };
  Napi::Object failure = Napi::Object::New(env);
  failure.DefineProperties({number("errno", error.code),
                            number("call", static_cast<int>(error.call)),
                            number("base", error.base)});
  return failure;
}

Napi::Value to_js(Napi::Env env, Ok) { return env.Undefined(); }

Napi::Value to_js(Napi::Env env, int64_t position) { return Napi::BigInt::New(env, position); }

Napi::Value to_js(Napi::Env env, const std::string& path) { return decoded_string(env, path); }

Napi::Value to_js(Napi::Env env, const UniqueFd& fd) { return Napi::Number::New(env, fd.get()); }

Napi::Value to_js(Napi::Env env, const OpenDir::Pointer& dir) {
  return wrap(env, std::make_unique<OpenDir::Pointer>(dir));
}

Napi::Value to_js(Napi::Env env, const std::optional<Stat>& stat) {
  if (stat) show_stat(env, *stat);
  return Napi::Boolean::New(env, stat.has_value());
}

Napi::Value to_js(Napi::Env env, const Batch& batch) { return show_entries(env, batch); }

Napi::Value to_js(Napi::Env env, Listing& listing) {
  if (!listing.has_more()) return to_js(env, listing.part());
  return wrap(env, std::make_unique<Cursor>(Cursor{std::move(listing)}));
}

}  // namespace posix_dirent::binding
