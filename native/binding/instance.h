// What the addon keeps for each JavaScript thread that has loaded it.
#pragma once

#include <napi.h>

#include <memory>
#include <string>

namespace posix_dirent::binding {

class Bell;

struct Instance {
  static Instance& of(Napi::Env env) { return *env.GetInstanceData<Instance>(); }

  // JavaScript owns the window's memory, since Electron refuses external buffers.
  Napi::Reference<Napi::ArrayBuffer> window;
  std::string names;  // scratch space, kept for its capacity
  std::shared_ptr<Bell> bell;
};

}  // namespace posix_dirent::binding
