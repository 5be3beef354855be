// Native objects that JavaScript holds by an opaque handle.
#pragma once

#include <napi.h>

#include <memory>
#include <mutex>
#include <unordered_set>

namespace posix_dirent::binding {

// Turns a failed call of Node-API's C interface into a Napi::Error.
inline void expect_ok(Napi::Env env, napi_status status) {
  if (status != napi_ok) throw Napi::Error::New(env);
}

// The live objects of one type. Asking this is several times as fast as checking a type tag.
template <class T>
class Registry {
 public:
  // Never destroyed: handles may be finalised after main() has returned.
  static Registry& get() {
    static Registry& registry = *new Registry();
    return registry;
  }

  void add(void* object) {
    const std::lock_guard lock(mutex_);
    live_.insert(object);
  }

  void remove(void* object) {
    const std::lock_guard lock(mutex_);
    live_.erase(object);
  }

  bool has(void* object) {
    const std::lock_guard lock(mutex_);
    return live_.count(object) != 0;
  }

 private:
  std::mutex mutex_;
  std::unordered_set<void*> live_;
};

// `value` is destroyed when the handle is collected or its thread ends.
template <class T>
Napi::Value wrap(Napi::Env env, std::unique_ptr<T> value) {
  const auto destroy = [](napi_env, void* object, void*) {
    Registry<T>::get().remove(object);
    delete static_cast<T*>(object);
  };
  Registry<T>::get().add(value.get());
  napi_value handle = nullptr;
  const napi_status status = napi_create_external(env, value.get(), destroy, nullptr, &handle);
  if (status != napi_ok) Registry<T>::get().remove(value.get());
  expect_ok(env, status);
  static_cast<void>(value.release());
  return {env, handle};
}

// Throws a TypeError for anything that wrap<T> did not make.
template <class T>
T& unwrap(Napi::Value handle) {
  void* object = nullptr;
  if (napi_get_value_external(handle.Env(), handle, &object) != napi_ok ||
      !Registry<T>::get().has(object)) {
    throw Napi::TypeError::New(handle.Env(), "Expected a handle of the right kind");
  }
  return *static_cast<T*>(object);
}

}  // namespace posix_dirent::binding
