// One definition of each operation, run either directly or on libuv's pool.
//
// An operation is a function that reads its Arguments and returns the work to do: a closure that
// owns all it needs, touches no JavaScript, and returns a Result.
#pragma once

#include <napi.h>

#include <memory>
#include <optional>

#include "binding/arguments.h"
#include "binding/results.h"

namespace posix_dirent::binding {

// The boundary that no C++ exception crosses. Gives an empty Value after throwing in JavaScript.
template <class Function>
Napi::Value guard(Napi::Env env, Function function) noexcept {
  try {
    try {
      return function();
    } catch (const SystemFailure& failure) {
      return to_js(env, failure.error);
    } catch (const std::bad_alloc&) {
      return to_js(env, Error{ENOMEM});
    }
  } catch (const Napi::Error& error) {
    // The throws fail only in a worker that is being terminated, where nobody is left to tell.
    napi_value value = nullptr;
    if (napi_get_reference_value(env, error, &value) == napi_ok) napi_throw(env, value);
  } catch (...) {
    napi_throw_error(env, nullptr, "Unexpected failure in native code");
  }
  return {};
}

// Runs one piece of work off-thread, then calls `callback(result, thrown)`.
template <class Work>
class Job final : public Napi::AsyncWorker {
 public:
  Job(const Napi::Function& callback, Work work)
      : AsyncWorker(callback, "posix-dirent"), work_(std::move(work)) {}

 private:
  void Execute() override {
    try {
      if (work_) result_ = (*work_)();
    } catch (const std::bad_alloc&) {
      result_ = Error{ENOMEM};
    }
    work_.reset();  // lets go of the base, so that a Dir closed meanwhile is released now
  }

  // Node-API's C interface reports a worker's termination by status; the C++ one would throw.
  void OnOK() override {
    const Napi::Env env = Env();
    const Napi::Value result = guard(env, [&] { return to_js(env, result_); });
    std::array<napi_value, 2> arguments{result, env.Undefined()};
    if (result.IsEmpty()) {
      arguments[0] = env.Undefined();
      if (napi_get_and_clear_last_exception(env, &arguments[1]) != napi_ok) return;
    }
    napi_value ignored = nullptr;
    const napi_status status = napi_call_function(env, env.Undefined(), Callback().Value(),
                                                  arguments.size(), arguments.data(), &ignored);
    if (status == napi_ok && !result.IsEmpty()) hand_over(result_);
  }

  std::optional<Work> work_;
  std::invoke_result_t<Work> result_ = Error{ECANCELED};
};

template <Napi::Value (*kFunction)(Arguments&)>
napi_value call_guarded(napi_env env, napi_callback_info info) {
  return guard(env, [&] {
    Arguments arguments(env, info);
    return kFunction(arguments);
  });
}

template <auto kOperation>
Napi::Value run_now(Arguments& arguments) {
  auto result = kOperation(arguments)();
  const Napi::Value value = to_js(arguments.env(), result);
  hand_over(result);
  return value;
}

template <auto kOperation>
Napi::Value run_later(Arguments& arguments) {
  const Napi::Function callback = arguments.callback();
  auto work = kOperation(arguments);
  auto job = std::make_unique<Job<decltype(work)>>(callback, std::move(work));
  job->Queue();
  static_cast<void>(job.release());  // it deletes itself when it has called back
  return arguments.env().Undefined();
}

// Exports a plain function.
template <Napi::Value (*kFunction)(Arguments&)>
void export_function(Napi::Object exports, const char* name) {
  napi_value function = nullptr;
  expect_ok(exports.Env(), napi_create_function(exports.Env(), name, NAPI_AUTO_LENGTH,
                                                call_guarded<kFunction>, nullptr, &function));
  exports.Set(name, function);
}

// Exports an operation as { now(...arguments), later(callback, ...arguments) }.
template <auto kOperation>
void export_operation(Napi::Object exports, const char* name) {
  const Napi::Object ways = Napi::Object::New(exports.Env());
  export_function<run_now<kOperation>>(ways, "now");
  export_function<run_later<kOperation>>(ways, "later");
  exports.Set(name, ways);
}

}  // namespace posix_dirent::binding
