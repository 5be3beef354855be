// Lets any thread call a JavaScript function, without taking a thread of libuv's pool.
#pragma once

#include <napi.h>

#include <functional>

#include "binding/wrapped.h"

namespace posix_dirent::binding {

// It keeps the process alive only while somebody is listening.
class Bell {
 public:
  // `on_teardown` must destroy the Bell, after stopping whoever rings it.
  Bell(const Napi::Function& listener, std::function<void()> on_teardown)
      : env_(listener.Env()), on_teardown_(std::move(on_teardown)) {
    const Napi::String name = Napi::String::New(env_, "posix-dirent");
    expect_ok(env_, napi_create_threadsafe_function(env_, listener, nullptr, name, 0, 1, nullptr,
                                                    nullptr, nullptr, nullptr, &function_));
    // Hooks run in reverse order, so this one comes before Node frees the function.
    hooked_ = napi_add_env_cleanup_hook(env_, tear_down, this) == napi_ok;
    if (hooked_) return;
    napi_release_threadsafe_function(function_, napi_tsfn_release);
    throw Napi::Error::New(env_, "Could not add a cleanup hook");
  }
  Bell(const Bell&) = delete;
  Bell& operator=(const Bell&) = delete;

  ~Bell() {
    if (hooked_) napi_remove_env_cleanup_hook(env_, tear_down, this);
    napi_release_threadsafe_function(function_, napi_tsfn_release);
  }

  // The queue has no limit, so this fails only when the listener's thread is ending.
  void ring() const { napi_call_threadsafe_function(function_, nullptr, napi_tsfn_nonblocking); }

  void set_listening(bool listening) {
    const auto set = listening ? napi_ref_threadsafe_function : napi_unref_threadsafe_function;
    expect_ok(env_, set(env_, function_));
  }

 private:
  static void tear_down(void* data) {
    auto& bell = *static_cast<Bell*>(data);
    bell.hooked_ = false;
    const std::function<void()> destroy = std::move(bell.on_teardown_);
    destroy();
  }

  Napi::Env env_;
  std::function<void()> on_teardown_;
  napi_threadsafe_function function_ = nullptr;
  bool hooked_ = false;
};

}  // namespace posix_dirent::binding
