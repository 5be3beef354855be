// Results out: one to_js for each type that an operation can return.
#pragma once

#include <napi.h>

#include <string>

#include "posix/files/contents.h"
#include "posix/listing/open_dir.h"

namespace posix_dirent::binding {

// A failure is returned as { errno, call, base }, not thrown. lib/ makes the Error: it knows the
// paths, and its stack shows the caller.
Napi::Value to_js(Napi::Env env, Error error);

Napi::Value to_js(Napi::Env env, Ok);
Napi::Value to_js(Napi::Env env, int64_t position);
Napi::Value to_js(Napi::Env env, const std::string& path);
Napi::Value to_js(Napi::Env env, const UniqueFd& fd);
Napi::Value to_js(Napi::Env env, const OpenDir::Pointer& dir);

// Fills the window, and says whether there was a stat to fill it with.
Napi::Value to_js(Napi::Env env, const std::optional<Stat>& stat);

// Fills the window, which the batch must fit, and gives the names.
Napi::Value to_js(Napi::Env env, const Batch& batch);

// A listing that is too large for the window.
struct Cursor {
  Listing listing;
  bool is_shown = false;  // its current part
};

// As for a batch, or a Cursor if the listing does not fit.
Napi::Value to_js(Napi::Env env, Listing& listing);

// A Buffer.
Napi::Value to_js(Napi::Env env, const Piece& piece);

struct Reading {
  FileReader reader;
  Piece piece;
  bool is_first = false;
};

// A Buffer if the piece is the whole file, or else the Piece of lib/addon/native.ts.
Napi::Value to_js(Napi::Env env, Reading& reading);

struct Writing {
  std::optional<FileWriter> writer;  // unless it has finished or failed
  Error error;
  std::string kept_name;
};

// A handle, nothing, or a failure that may have a `kept` name.
Napi::Value to_js(Napi::Env env, Writing& writing);

// An fd that is closed when its JavaScript thread ends, unless it has been closed before.
struct StreamFd {
  UniqueFd fd;
};

Napi::Value to_js(Napi::Env env, StreamFd& stream);

template <class T>
Napi::Value to_js(Napi::Env env, Result<T>& result) {
  return result ? to_js(env, *result) : to_js(env, result.error());
}

// Called once JavaScript has a result. Until then an fd is ours to close.
template <class T>
void hand_over(Result<T>&) {}
inline void hand_over(Result<UniqueFd>& fd) { fd->release(); }

}  // namespace posix_dirent::binding
