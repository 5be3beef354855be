// What the addon keeps for each JavaScript thread that has loaded it.
#pragma once

#include <napi.h>

#include <memory>
#include <string>
#include <unordered_map>

#include "posix/system/fd.h"

namespace posix_dirent::binding {

class Waker;

struct Instance {
  static Instance& of(Napi::Env env) { return *env.GetInstanceData<Instance>(); }

  // The window's memory (see window.h). JavaScript allocates it, because Electron does not allow
  // external buffers.
  Napi::Reference<Napi::ArrayBuffer> window;
  std::string names;  // where a batch's names are joined; kept to reuse its memory
  std::shared_ptr<Waker> waker;
  std::unordered_map<int, UniqueFd> stream_fds;  // see StreamFd
};

}  // namespace posix_dirent::binding
