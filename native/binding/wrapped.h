// Native objects that JavaScript holds by an opaque handle.
#pragma once

#include <napi.h>

#include <memory>

#include "posix/system/result.h"

namespace posix_dirent::binding {

// A system error as an exception, for code that cannot return a Result, such as the reading of an
// argument. `guard` turns it into a failure value.
struct SystemFailure {
  Error error;
};

// Turns a failed call of Node-API's C interface into a Napi::Error.
inline void expect_ok(Napi::Env env, napi_status status) {
  if (status != napi_ok) throw Napi::Error::New(env);
}

// Describes one C++ type that can be wrapped. There is one Kind for each type, so its address
// serves as a type tag.
struct Kind {
  void (*destroy)(void* object);
};

template <class T>
inline Kind kind_of{[](void* object) { delete static_cast<T*>(object); }};

Napi::Value wrap_object(Napi::Env env, void* object, const Kind& kind);
void* unwrap_object(Napi::Value handle, const Kind& kind);

// Destroys the handle's object now, and cancels its finalizer.
void release(Napi::Value handle);

// A cleanup hook that destroys all the objects of `env` that are left. It is needed because Bun and
// Deno do not run the finalizers of externals when a worker ends.
void destroy_wrapped_objects(void* env);

// Returns a handle that owns `value`. The value is destroyed when the handle is released or
// garbage-collected, or when its JavaScript thread ends.
template <class T>
Napi::Value wrap(Napi::Env env, std::unique_ptr<T> value) {
  const Napi::Value handle = wrap_object(env, value.get(), kind_of<T>);
  static_cast<void>(value.release());
  return handle;
}

// Returns the handle's object. Throws a SystemFailure with EBADF if the handle has been released,
// and a TypeError if the value is not a handle to a T.
template <class T>
T& unwrap(Napi::Value handle) {
  return *static_cast<T*>(unwrap_object(handle, kind_of<T>));
}

}  // namespace posix_dirent::binding
