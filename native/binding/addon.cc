// Registers the addon, once for each JavaScript thread that loads it.
#include <napi.h>

#include "binding/exports.h"
#include "binding/instance.h"
#include "binding/operation.h"
#include "binding/window.h"
#include "posix/platform/platform.h"

NAPI_MODULE_INIT() {
  using namespace posix_dirent::binding;
  return guard(env, [&] {
    if (const auto kept = posix_dirent::platform::keep_loaded(); !kept) {
      throw Napi::Error::New(env, "The addon could not be kept in memory");
    }
    auto instance = std::make_unique<Instance>();
    Napi::Env(env).SetInstanceData(instance.get());
    static_cast<void>(instance.release());
    expect_ok(env, napi_add_env_cleanup_hook(env, destroy_wrapped_objects, env));

    const Napi::Object addon(env, exports);
    // lib/addon/load.ts checks this name, to be sure that it has not loaded another addon's binary.
    addon.Set("name", "posix-dirent");
    addon.Set("window", create_window(env));
    export_system(addon);
    export_directories(addon);
    export_files(addon);
    export_bulk_stats(addon);
    export_contents(addon);
    export_changes(addon);
    export_traversals(addon);
    return addon;
  });
}
