// Listing one directory.
#pragma once

#include "posix/batch.h"
#include "posix/dir_stream.h"
#include "posix/resolver.h"
#include "posix/sort.h"

namespace posix_dirent {

struct ListOptions {
  bool dots = false;
  bool stat = false;
  bool resolve_unknown = true;
};

// Opens a stream of its own on the target. A dup would share the caller's read position.
Result<DirStream> open_stream(const Target& target, bool follow);

// Calls fstatat where `options` ask for it. A failure is recorded in its entry.
// `at_boundary` says that `dir` is a confined base, whose ".." must not be looked at.
void inspect_entries(int dir, Batch& batch, const ListOptions& options, bool at_boundary);

// Every entry of the target, or an error.
Result<Batch> list(const Target& target, const ListOptions& options, const Order& order);

}  // namespace posix_dirent
