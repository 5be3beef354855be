// The window: typed arrays, one set per JavaScript thread, through which batches and stats cross.
// A call fills it and lib/ empties it before any other call is made. lib/window.ts describes the
// columns.
#pragma once

#include <napi.h>

#include "posix/system/batch.h"

namespace posix_dirent::binding {

// Allocates this thread's window, and returns its columns by name.
Napi::Object create_window(Napi::Env env);

// Shows a batch of up to kBatchSize entries. Returns their names as one string.
Napi::Value show_entries(Napi::Env env, const Batch& batch);

// Shows one stat, in row 0.
void show_stat(Napi::Env env, const Stat& stat);

}  // namespace posix_dirent::binding
