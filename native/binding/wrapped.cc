#include "binding/wrapped.h"

#include <mutex>
#include <unordered_map>

namespace posix_dirent::binding {
namespace {

struct Wrapped {
  void* object = nullptr;
  const Kind* kind = nullptr;
  napi_ref finalizer = nullptr;
};

// All live objects, indexed by their thread's env and then by their handle's number. A handle is an
// external that holds only that number. A lookup here is several times as fast as checking a
// Node-API type tag. Numbers are never reused, so a finalizer that runs after a release finds
// nothing.
struct Registry {
  using Objects = std::unordered_map<void*, Wrapped>;

  // The registry is never destroyed, because handles may be finalised after main() has returned.
  static Registry& get() {
    static Registry& registry = *new Registry();
    return registry;
  }

  std::mutex mutex;
  std::unordered_map<void*, Objects> threads;
  uintptr_t last_number = 0;
};

// Removes an object from the registry and returns it. The result is empty if the object has already
// been released, or destroyed by the cleanup hook.
Wrapped take_out(void* env, void* number) {
  Registry& registry = Registry::get();
  const std::lock_guard lock(registry.mutex);
  const auto objects = registry.threads.find(env);
  if (objects == registry.threads.end()) return {};
  const Registry::Objects::node_type removed = objects->second.extract(number);
  return removed ? removed.mapped() : Wrapped{};
}

void destroy(void* env, const Wrapped& wrapped) {
  if (wrapped.kind == nullptr) return;
  // The result is not checked, since this fails only for a null reference.
  napi_delete_reference(static_cast<napi_env>(env), wrapped.finalizer);
  wrapped.kind->destroy(wrapped.object);
}

void finalize(napi_env, void* number, void* env) { destroy(env, take_out(env, number)); }

void* number_of(Napi::Value handle) {
  void* number = nullptr;
  if (napi_get_value_external(handle.Env(), handle, &number) == napi_ok) return number;
  throw Napi::TypeError::New(handle.Env(), "Expected a handle");
}

}  // namespace

// The finalizer is added with napi_add_finalizer, so that `release` can cancel it. One that is
// passed to napi_create_external cannot be cancelled, and does not run until the event loop turns.
Napi::Value wrap_object(Napi::Env env, void* object, const Kind& kind) {
  Registry& registry = Registry::get();
  void* owner = static_cast<napi_env>(env);
  std::unique_lock lock(registry.mutex);
  void* number = reinterpret_cast<void*>(++registry.last_number);  // NOLINT(*-no-int-to-ptr)
  Wrapped& wrapped = registry.threads[owner][number] = {object, &kind};
  lock.unlock();
  napi_value handle = nullptr;
  napi_status status = napi_create_external(env, number, nullptr, nullptr, &handle);
  if (status == napi_ok) {
    status = napi_add_finalizer(env, handle, number, finalize, owner, &wrapped.finalizer);
  }
  if (status != napi_ok) take_out(owner, number);
  expect_ok(env, status);
  return {env, handle};
}

void* unwrap_object(Napi::Value handle, const Kind& kind) {
  void* number = number_of(handle);
  Registry& registry = Registry::get();
  std::unique_lock lock(registry.mutex);
  const Registry::Objects& objects = registry.threads[static_cast<napi_env>(handle.Env())];
  const auto found = objects.find(number);
  if (found == objects.end()) throw SystemFailure{{EBADF}};
  if (found->second.kind == &kind) return found->second.object;
  lock.unlock();
  throw Napi::TypeError::New(handle.Env(), "Expected a handle of the right kind");
}

void release(Napi::Value handle) {
  void* env = static_cast<napi_env>(handle.Env());
  destroy(env, take_out(env, number_of(handle)));
}

void destroy_wrapped_objects(void* env) {
  Registry& registry = Registry::get();
  std::unique_lock lock(registry.mutex);
  const auto left = registry.threads.extract(env);
  lock.unlock();
  if (!left) return;
  for (const auto& [number, wrapped] : left.mapped()) destroy(env, wrapped);
}

}  // namespace posix_dirent::binding
