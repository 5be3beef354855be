#include "binding/wrapped.h"

#include <mutex>
#include <unordered_map>

namespace posix_dirent::binding {
namespace {

// The live objects, by their thread's env and their address. Asking this is several times as fast
// as checking a type tag.
struct Registry {
  using Objects = std::unordered_map<void*, const Kind*>;

  // Never destroyed: handles may be finalised after main() has returned.
  static Registry& get() {
    static Registry& registry = *new Registry();
    return registry;
  }

  // Nothing if the cleanup hook has had it.
  const Kind* remove(void* env, void* object) {
    const std::lock_guard lock(mutex);
    const auto objects = threads.find(env);
    if (objects == threads.end()) return nullptr;
    const Objects::node_type removed = objects->second.extract(object);
    return removed ? removed.mapped() : nullptr;
  }

  std::mutex mutex;
  std::unordered_map<void*, Objects> threads;
};

void finalize(napi_env, void* object, void* env) {
  if (const Kind* kind = Registry::get().remove(env, object)) kind->destroy(object);
}

}  // namespace

Napi::Value wrap_object(Napi::Env env, void* object, const Kind& kind) {
  Registry& registry = Registry::get();
  void* owner = static_cast<napi_env>(env);
  {
    const std::lock_guard lock(registry.mutex);
    registry.threads[owner][object] = &kind;
  }
  napi_value handle = nullptr;
  const napi_status status = napi_create_external(env, object, finalize, owner, &handle);
  if (status != napi_ok) registry.remove(owner, object);
  expect_ok(env, status);
  return {env, handle};
}

void* unwrap_object(Napi::Value handle, const Kind& kind) {
  void* object = nullptr;
  if (napi_get_value_external(handle.Env(), handle, &object) == napi_ok) {
    Registry& registry = Registry::get();
    const std::lock_guard lock(registry.mutex);
    const Registry::Objects& objects = registry.threads[static_cast<napi_env>(handle.Env())];
    const auto found = objects.find(object);
    if (found != objects.end() && found->second == &kind) return object;
  }
  throw Napi::TypeError::New(handle.Env(), "Expected a handle of the right kind");
}

void destroy_wrapped_objects(void* env) {
  Registry& registry = Registry::get();
  std::unique_lock lock(registry.mutex);
  const auto left = registry.threads.extract(env);
  lock.unlock();
  if (!left) return;
  for (const auto& [object, kind] : left.mapped()) kind->destroy(object);
}

}  // namespace posix_dirent::binding
