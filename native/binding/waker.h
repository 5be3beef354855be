// Lets any thread call back into JavaScript, without using a thread of libuv's pool.
#pragma once

#include <napi.h>

#include <cstdint>
#include <memory>
#include <mutex>
#include <unordered_map>

namespace posix_dirent::binding {

// A wake-up signal for the event loop, built on one Node-API thread-safe function. All the
// traversals of a JavaScript thread share one Waker, and each has a ticket that selects its
// listener.
//
// The Waker keeps the process alive only while it has a listener. It is safe to call `wake` after
// its JavaScript thread has ended, as a pool thread that was stuck may do.
class Waker {
 public:
  using Ticket = uintptr_t;

  // The Waker of this JavaScript thread. It is created on first use.
  static const std::shared_ptr<Waker>& of(Napi::Env env);

  // Only the JavaScript thread may call these four.
  Ticket issue_ticket() { return ++tickets_; }
  void listen(Ticket ticket, const Napi::Function& listener);
  void forget(Ticket ticket);
  bool is_torn_down() const { return function_ == nullptr; }

  // Any thread may call this. The JavaScript thread will then remove the ticket's listener, if
  // there is one, and call it.
  void wake(Ticket ticket);

 private:
  static void dispatch(napi_env env, napi_value, void* waker, void* ticket);
  static void tear_down(void* waker);

  napi_env env_ = nullptr;
  Ticket tickets_ = 0;
  std::unordered_map<Ticket, Napi::FunctionReference> listeners_;

  std::mutex mutex_;  // guards changes to `function_`, and its use from other threads
  napi_threadsafe_function function_ = nullptr;
};

// Calls `callback` on a later turn of the event loop. Unlike setImmediate, this cannot be replaced
// by a test library's fake timers. Each time that `callback` returns true, it is called again as
// soon as its microtasks have run.
void call_next_turn(const Napi::Function& callback);

}  // namespace posix_dirent::binding
