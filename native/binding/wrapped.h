// Native objects that JavaScript holds by an opaque handle.
#pragma once

#include <napi.h>

#include <memory>

namespace posix_dirent::binding {

// Turns a failed call of Node-API's C interface into a Napi::Error.
inline void expect_ok(Napi::Env env, napi_status status) {
  if (status != napi_ok) throw Napi::Error::New(env);
}

// The address makes a tag unique to the type and to this copy of the addon.
template <class T>
napi_type_tag tag_of() {
  static char anchor = 0;
  return {0x706f7369782d6469, reinterpret_cast<uintptr_t>(&anchor)};
}

// `value` is destroyed when the handle is collected or its thread ends.
template <class T>
Napi::Object wrap(Napi::Env env, std::unique_ptr<T> value) {
  const Napi::Object handle = Napi::Object::New(env);
  const auto destroy = [](napi_env, void* data, void*) { delete static_cast<T*>(data); };
  expect_ok(env, napi_wrap(env, handle, value.get(), destroy, nullptr, nullptr));
  static_cast<void>(value.release());
  const napi_type_tag tag = tag_of<T>();
  handle.TypeTag(&tag);
  return handle;
}

// Throws a TypeError for anything that wrap<T> did not make.
template <class T>
T& unwrap(Napi::Value handle) {
  const napi_type_tag tag = tag_of<T>();
  if (!handle.IsObject() || !handle.As<Napi::Object>().CheckTypeTag(&tag)) {
    throw Napi::TypeError::New(handle.Env(), "Expected a handle of the right kind");
  }
  void* data = nullptr;
  expect_ok(handle.Env(), napi_unwrap(handle.Env(), handle, &data));
  return *static_cast<T*>(data);
}

}  // namespace posix_dirent::binding
