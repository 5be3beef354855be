// Arguments in. lib/ has already checked them and worded the errors; the checks here only make
// sure that no value, however it arrives, can do harm.
#pragma once

#include <napi.h>

#include <array>
#include <string>

#include "binding/wrapped.h"
#include "posix/listing/open_dir.h"

namespace posix_dirent::binding {

template <class T>
T value_of(Result<T> result) {
  if (!result) throw SystemFailure{result.error()};
  return std::move(*result);
}

// Reads a call's arguments from left to right. Throws Napi::TypeError.
class Arguments {
 public:
  // Not a Napi::CallbackInfo, which allocates before anything can catch its failure.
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

  // Reads the callback of an operation that is to run off-thread.
  Napi::Function callback() {
    for_later_ = true;
    return function();
  }
  bool is_for_later() const { return for_later_; }

  // By the time that work runs off-thread, a borrowed fd may have been closed and its number given
  // to another directory. This takes a copy of it now.
  Target lasting(Target target) const;

  // The memory of a Uint8Array. JavaScript can take it away, so no other thread may be given it.
  struct Memory {
    char* data;
    size_t size;
  };
  Memory memory() { return to_memory(value()); }
  static Memory to_memory(Napi::Value value);

  std::string path() { return to_path(value()); }
  OpenDir::Pointer dir() { return unwrap<OpenDir::Pointer>(value()); }
  Base base();
  Target target();             // a base and a path
  StopFlag stop_flag();        // or undefined
  ListOptions list_options();  // bits, in the order of its fields
  Order order();               // a SortKey, or the name of a locale

  // The bytes of a string, as UTF-8, or of a Uint8Array.
  static std::string to_bytes(Napi::Value value);

  // The same, refusing a NUL.
  static std::string to_path(Napi::Value value);

 private:
  Napi::Env env_;
  std::array<napi_value, 17> values_;  // undefined where none was given
  size_t next_ = 0;
  uint8_t bases_ = 0;
  bool for_later_ = false;
};

}  // namespace posix_dirent::binding
