// Converting JavaScript arguments to C++ values. lib/ has already validated them, with helpful
// errors. The checks here only make sure that no value can do harm, even if the addon is called
// directly.
#pragma once

#include <napi.h>

#include <array>
#include <string>

#include "binding/wrapped.h"
#include "posix/listing/open_dir.h"

namespace posix_dirent::binding {

// Returns the result's value, or throws its error as a SystemFailure.
template <class T>
T value_of(Result<T> result) {
  if (!result) throw SystemFailure{result.error()};
  return std::move(*result);
}

// Reads a call's arguments from left to right: each reading method consumes the next one. A value
// of the wrong type throws Napi::TypeError.
class Arguments {
 public:
  // This avoids Napi::CallbackInfo, which allocates memory at a point where nothing could catch a
  // failure.
  Arguments(Napi::Env env, napi_callback_info info) : env_(env) {
    size_t count = values_.size();
    expect_ok(env, napi_get_cb_info(env, info, &count, values_.data(), nullptr, nullptr));
  }

  Napi::Env env() const { return env_; }

  Napi::Value value() { return {env_, values_.at(next_++)}; }
  bool boolean() { return value().As<Napi::Boolean>().Value(); }
  int32_t int32() { return value().As<Napi::Number>().Int32Value(); }
  uint32_t uint32() { return value().As<Napi::Number>().Uint32Value(); }
  int64_t int64();  // from a bigint
  Napi::Function function();

  // Reads the callback of an operation that is to run off-thread, and marks the call as
  // asynchronous.
  Napi::Function callback() {
    is_async_ = true;
    return function();
  }
  bool is_async() const { return is_async_; }

  // For an asynchronous call whose base is a borrowed fd, duplicates that fd now. By the time that
  // the work runs, the caller may have closed it, and its number may belong to another directory.
  Target hold_if_async(Target target) const;

  // The memory of a Uint8Array. JavaScript can detach the buffer whenever it runs, so this pointer
  // must never be used on another thread.
  struct Memory {
    char* data;
    size_t size;
  };
  Memory memory() { return to_memory(value()); }
  static Memory to_memory(Napi::Value value);

  std::string path() { return to_path(value()); }
  OpenDir::Pointer dir() { return unwrap<OpenDir::Pointer>(value()); }
  Base base();                 // an fd, a Dir's handle, or a path
  Target target();             // two arguments: a base and a path
  StopFlag stop_flag();        // a StopFlag's handle, or undefined
  ListOptions list_options();  // one bit for each field, in their order, from the lowest
  Order order();               // a SortKey, or the name of a locale

  // The bytes of a string, as UTF-8, or of a Uint8Array.
  static std::string to_bytes(Napi::Value value);

  // Like to_bytes, but it throws if the bytes include a NUL.
  static std::string to_path(Napi::Value value);

 private:
  Napi::Env env_;
  std::array<napi_value, 17> values_;  // arguments that were not passed are undefined
  size_t next_ = 0;
  uint8_t bases_read_ = 0;
  bool is_async_ = false;
};

}  // namespace posix_dirent::binding
