// The window: a set of typed arrays through which batches and stats are passed to JavaScript. Each
// array is a column, and each entry is a row. Every JavaScript thread has one window.
//
// A native call fills the window, and lib/ must read it before it makes another native call. The
// Window interface in lib/addon/native.ts describes the columns.
#pragma once

#include <napi.h>

#include "posix/listing/bulk_stat.h"
#include "posix/system/batch.h"

namespace posix_dirent::binding {

// Allocates this thread's window, and returns its columns by name.
Napi::Object create_window(Napi::Env env);

// Writes a batch of up to kBatchSize entries to the window. Returns their names, joined into one
// string.
Napi::Value show_entries(Napi::Env env, const Batch& batch);

// Writes one stat to row 0 of the window.
void show_stat(Napi::Env env, const Stat& stat);

// Writes up to kBatchSize rows of statManyAt to the window.
void show_stat_rows(Napi::Env env, const StatRows& rows);

}  // namespace posix_dirent::binding
