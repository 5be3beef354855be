// An addon that is not ours, for an app that has one of its own.
#include <node_api.h>

NAPI_MODULE_INIT() {
  static_cast<void>(env);
  return exports;
}
