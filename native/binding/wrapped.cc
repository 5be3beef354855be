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

// The live objects, by their thread's env and their handle's number. Asking this is several times
// as fast as checking a type tag. No number is used twice, so a late finalizer finds nothing.
struct Registry {
  using Objects = std::unordered_map<void*, Wrapped>;

  // Never destroyed: handles may be finalised after main() has returned.
  static Registry& get() {
    static Registry& registry = *new Registry();
    return registry;
  }

  std::mutex mutex;
  std::unordered_map<void*, Objects> threads;
  uintptr_t last_number = 0;
};

// Nothing if it has been released, or the cleanup hook has had it.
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
  // This fails only for a null reference.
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

// The external's own finalizer could not be called off, and waits for the event loop to turn.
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
