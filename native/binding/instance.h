// What the addon keeps for each JavaScript thread that has loaded it.
#pragma once

#include <napi.h>

#include <memory>
#include <string>
#include <unordered_map>

#include "posix/system/fd.h"

namespace posix_dirent::binding {

class Bell;

struct Instance {
  static Instance& of(Napi::Env env) { return *env.GetInstanceData<Instance>(); }

  // JavaScript owns the window's memory, since Electron refuses external buffers.
  Napi::Reference<Napi::ArrayBuffer> window;
  std::string names;  // scratch space, kept for its capacity
  std::shared_ptr<Bell> bell;
  std::unordered_map<int, UniqueFd> stream_fds;  // see StreamFd
};

}  // namespace posix_dirent::binding
