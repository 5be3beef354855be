// Loading this makes the working directory the process's root: a world with no /proc.
#include <node_api.h>
#include <unistd.h>

NAPI_MODULE_INIT() {
  if (chroot(".") != 0) napi_throw_error(env, nullptr, "chroot failed");
  return exports;
}
