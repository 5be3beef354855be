// Native objects that JavaScript holds by an opaque handle.
#pragma once

#include <napi.h>

#include <memory>

#include "posix/system/result.h"

namespace posix_dirent::binding {

// Thrown where reading an argument takes a call that can fail.
struct SystemFailure {
  Error error;
};

// Turns a failed call of Node-API's C interface into a Napi::Error.
inline void expect_ok(Napi::Env env, napi_status status) {
  if (status != napi_ok) throw Napi::Error::New(env);
}

// Its address stands for one type of object.
struct Kind {
  void (*destroy)(void* object);
};

template <class T>
inline Kind kind_of{[](void* object) { delete static_cast<T*>(object); }};

Napi::Value wrap_object(Napi::Env env, void* object, const Kind& kind);
void* unwrap_object(Napi::Value handle, const Kind& kind);

// Destroys the object now, and leaves nothing for the collector to do.
void release(Napi::Value handle);

// A cleanup hook for `env`. Bun and Deno run no finalizer of an external when a worker ends.
void destroy_wrapped_objects(void* env);

// `value` is destroyed when the handle is released or collected, or its thread ends.
template <class T>
Napi::Value wrap(Napi::Env env, std::unique_ptr<T> value) {
  const Napi::Value handle = wrap_object(env, value.get(), kind_of<T>);
  static_cast<void>(value.release());
  return handle;
}

// Throws EBADF once the handle has been released, and a TypeError for any other kind of value.
template <class T>
T& unwrap(Napi::Value handle) {
  return *static_cast<T*>(unwrap_object(handle, kind_of<T>));
}

}  // namespace posix_dirent::binding
