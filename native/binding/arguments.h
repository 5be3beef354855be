// Arguments in. lib/ has already checked them and worded the errors; the checks here only make
// sure that no value, however it arrives, can do harm.
#pragma once

#include <napi.h>

#include <string>

#include "posix/open_dir.h"

namespace posix_dirent::binding {

// Thrown where reading an argument takes a call that can fail.
struct SystemFailure {
  Error error;
};

// Reads a call's arguments from left to right. Throws Napi::TypeError.
class Arguments {
 public:
  explicit Arguments(const Napi::CallbackInfo& info) : info_(info) {}

  Napi::Env env() const { return info_.Env(); }

  Napi::Value value() { return info_[next_++]; }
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

  std::string path() { return to_path(value()); }
  OpenDir::Pointer dir() { return to_dir(value()); }
  Base base();
  Target target();             // a base and a path
  ListOptions list_options();  // bits, in the order of its fields
  Order order();               // a SortKey, or the name of a locale

  // The bytes of a string, as UTF-8, or of a Uint8Array.
  static std::string to_bytes(Napi::Value value);

  // The same, refusing a NUL.
  static std::string to_path(Napi::Value value);

 private:
  static OpenDir::Pointer to_dir(Napi::Value value);

  const Napi::CallbackInfo& info_;
  size_t next_ = 0;
  bool for_later_ = false;
};

}  // namespace posix_dirent::binding
