#include "binding/waker.h"

#include "binding/instance.h"
#include "binding/wrapped.h"

namespace posix_dirent::binding {
namespace {

// Makes a thread-safe function. Its queue is unbounded, so a call to it fails only when the
// JavaScript thread is ending.
napi_threadsafe_function make_function(Napi::Env env, napi_value callback, void* context,
                                       napi_threadsafe_function_call_js dispatch) {
  napi_threadsafe_function function = nullptr;
  const Napi::String name = Napi::String::New(env, "posix-dirent");
  expect_ok(env, napi_create_threadsafe_function(env, callback, nullptr, name, 0, 1, nullptr,
                                                 nullptr, context, dispatch, &function));
  return function;
}

// Calls `function`, and returns whether its result was `true`. A failure is ignored: it means that
// the thread is being terminated, so there is nobody to report it to.
bool call_without_arguments(napi_env env, napi_value function) {
  napi_value value = nullptr;
  bool is_true = false;
  return napi_get_undefined(env, &value) == napi_ok &&
         napi_call_function(env, value, function, 0, nullptr, &value) == napi_ok &&
         napi_get_value_bool(env, value, &is_true) == napi_ok && is_true;
}

// Queues a call of `function`, with the function itself as the data, so that the handler can queue
// it again.
napi_status call_self(napi_threadsafe_function function) {
  return napi_call_threadsafe_function(function, function, napi_tsfn_nonblocking);
}

}  // namespace

const std::shared_ptr<Waker>& Waker::of(Napi::Env env) {
  std::shared_ptr<Waker>& kept = Instance::of(env).waker;
  if (kept) return kept;
  auto waker = std::make_shared<Waker>();
  waker->env_ = env;
  waker->function_ = make_function(env, nullptr, waker.get(), dispatch);
  // Cleanup hooks run in reverse order of registration, so tear_down runs before Node frees the
  // thread-safe function.
  if (napi_unref_threadsafe_function(env, waker->function_) != napi_ok ||
      napi_add_env_cleanup_hook(env, tear_down, waker.get()) != napi_ok) {
    tear_down(waker.get());
    throw Napi::Error::New(env, "Could not set up the event loop's waker");
  }
  return kept = std::move(waker);
}

void Waker::listen(Ticket ticket, const Napi::Function& listener) {
  if (is_torn_down()) return;
  listeners_.insert_or_assign(ticket, Napi::Persistent(listener));
  expect_ok(env_, napi_ref_threadsafe_function(env_, function_));
}

void Waker::forget(Ticket ticket) {
  // The unref is not checked. It fails only for a null function, and the function is never null
  // while there is a listener.
  if (listeners_.erase(ticket) != 0 && listeners_.empty()) {
    napi_unref_threadsafe_function(env_, function_);
  }
}

void Waker::wake(Ticket ticket) {
  const std::lock_guard lock(mutex_);
  if (function_ == nullptr) return;
  void* data = reinterpret_cast<void*>(ticket);  // NOLINT(performance-no-int-to-ptr)
  napi_call_threadsafe_function(function_, data, napi_tsfn_nonblocking);
}

void Waker::dispatch(napi_env env, napi_value, void* waker, void* ticket) {
  if (env == nullptr) return;
  auto& self = *static_cast<Waker*>(waker);
  const auto found = self.listeners_.find(reinterpret_cast<Ticket>(ticket));
  if (found == self.listeners_.end()) return;
  napi_value listener = nullptr;
  const napi_status status = napi_get_reference_value(env, found->second, &listener);
  self.forget(reinterpret_cast<Ticket>(ticket));
  if (status == napi_ok) call_without_arguments(env, listener);
}

void Waker::tear_down(void* waker) {
  auto& self = *static_cast<Waker*>(waker);
  self.listeners_.clear();
  const std::lock_guard lock(self.mutex_);
  napi_release_threadsafe_function(std::exchange(self.function_, nullptr), napi_tsfn_release);
}

// This cannot use the Waker. If `wake` is called from one of its own listeners, it dispatches
// again before the event loop turns. So each call makes a new thread-safe function.
void call_next_turn(const Napi::Function& callback) {
  const auto dispatch = [](napi_env env, napi_value script, void*, void* data) {
    if (env == nullptr) return;
    auto* self = static_cast<napi_threadsafe_function>(data);
    if (call_without_arguments(env, script)) {
      call_self(self);
    } else {
      napi_release_threadsafe_function(self, napi_tsfn_release);
    }
  };
  expect_ok(callback.Env(), call_self(make_function(callback.Env(), callback, nullptr, dispatch)));
}

}  // namespace posix_dirent::binding
