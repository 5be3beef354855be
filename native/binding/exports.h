// Each area adds its own functions to the addon. lib/addon/native.ts gives their signatures.
#pragma once

#include <napi.h>

namespace posix_dirent::binding {

void export_system(Napi::Object exports);
void export_directories(Napi::Object exports);
void export_files(Napi::Object exports);
void export_bulk_stats(Napi::Object exports);
void export_contents(Napi::Object exports);
void export_changes(Napi::Object exports);
void export_traversals(Napi::Object exports);

}  // namespace posix_dirent::binding
