#include "binding/results.h"

#include "binding/instance.h"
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

Napi::Value to_js(Napi::Env env, const StatRows& rows) {
  show_stat_rows(env, rows);
  return env.Undefined();
}

Napi::Value to_js(Napi::Env env, const Batch& batch) { return show_entries(env, batch); }

Napi::Value to_js(Napi::Env env, Listing& listing) {
  if (!listing.has_more()) return to_js(env, listing.batch());
  return wrap(env, std::make_unique<Cursor>(Cursor{std::move(listing)}));
}

Napi::Value to_js(Napi::Env env, const Piece& piece) {
  return Napi::Buffer<char>::Copy(env, piece.memory.get(), piece.length);
}

Napi::Value to_js(Napi::Env env, Reading& reading) {
  auto& [reader, piece, is_first] = reading;
  if (is_first && reader.has_ended()) return to_js(env, piece);
  Napi::Object object = Napi::Object::New(env);
  const auto define = [&](const char* name, Napi::Value value) {
    object.DefineProperty(Napi::PropertyDescriptor::Value(name, value));
  };
  define("length", Napi::Number::New(env, static_cast<double>(piece.length)));
  define("fileSize", Napi::Number::New(env, static_cast<double>(reader.size())));
  define("bytes", wrap(env, std::make_unique<std::optional<Piece>>(std::move(piece))));
  define("rest", reader.has_ended()
                     ? env.Undefined()
                     : wrap(env, std::make_unique<std::optional<FileReader>>(std::move(reader))));
  return object;
}

Napi::Value to_js(Napi::Env env, Writing& writing) {
  auto& [writer, error, kept_name] = writing;
  if (writer) return wrap(env, std::make_unique<std::optional<FileWriter>>(std::move(writer)));
  if (error.code == 0) return env.Undefined();
  const Napi::Value failure = to_js(env, error);
  failure.As<Napi::Object>().DefineProperty(
      Napi::PropertyDescriptor::Value("kept", to_js(env, kept_name)));
  return failure;
}

Napi::Value to_js(Napi::Env env, StreamFd& stream) {
  const Napi::Value number = to_js(env, stream.fd);
  UniqueFd& kept = Instance::of(env).stream_fds[stream.fd.get()];
  // If this number is already in the map, other code closed that fd without telling the addon, and
  // the number has been reused. The old entry must not close it.
  static_cast<void>(kept.release());
  kept = std::move(stream.fd);
  return number;
}

}  // namespace posix_dirent::binding
