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

// Runs `function`, and lets no C++ exception escape into Node. A SystemFailure or a failed
// allocation is returned as a failure value. Any other exception is thrown in JavaScript, and the
// result is then an empty Value.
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
    // Throwing fails only in a worker that is being terminated, where nobody would see the error.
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
    work_.reset();  // if the base is a Dir that has been closed meanwhile, its fd is closed now
  }

  // This uses Node-API's C interface, which returns a status if the worker is being terminated. The
  // C++ wrapper would throw.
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
  const Napi::Object variants = Napi::Object::New(exports.Env());
  export_function<run_now<kOperation>>(variants, "now");
  export_function<run_later<kOperation>>(variants, "later");
  exports.Set(name, variants);
}

}  // namespace posix_dirent::binding
