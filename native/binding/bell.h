// Lets any thread wake JavaScript, without taking a thread of libuv's pool.
#pragma once

#include <napi.h>

#include <cstdint>
#include <memory>
#include <mutex>
#include <unordered_map>

namespace posix_dirent::binding {

// One serves all the traversals of a JavaScript thread. It keeps the process alive only while
// somebody is listening. Threads that are left behind may ring it after its own thread has ended.
class Bell {
 public:
  using Ticket = uintptr_t;

  // This thread's, made on first use.
  static const std::shared_ptr<Bell>& of(Napi::Env env);

  // These are for the JavaScript thread.
  Ticket issue_ticket() { return ++tickets_; }
  void listen(Ticket ticket, const Napi::Function& listener);
  void forget(Ticket ticket);
  bool is_torn_down() const { return function_ == nullptr; }

  // Calls the ticket's listener, if there is one, and forgets it.
  void ring(Ticket ticket);

 private:
  static void answer(napi_env env, napi_value, void* bell, void* ticket);
  static void tear_down(void* bell);

  napi_env env_ = nullptr;
  Ticket tickets_ = 0;
  std::unordered_map<Ticket, Napi::FunctionReference> listeners_;

  std::mutex mutex_;  // guards changes to `function_`, and its use from other threads
  napi_threadsafe_function function_ = nullptr;
};

// Calls `callback` once the event loop has turned. Unlike setImmediate, no test library fakes it.
// While it returns true, it is called again as soon as its microtasks have run.
void call_next_turn(const Napi::Function& callback);

}  // namespace posix_dirent::binding
