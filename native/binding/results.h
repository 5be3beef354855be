// Converting results to JavaScript values. There is one to_js for each type that an operation can
// return.
#pragma once

#include <napi.h>

#include <string>

#include "posix/files/contents.h"
#include "posix/listing/bulk_stat.h"
#include "posix/listing/open_dir.h"

namespace posix_dirent::binding {

// A failure is returned as { errno, call, base }, and not thrown. lib/ creates the Error, because
// it knows the paths, and because a stack trace that is taken there shows the caller.
Napi::Value to_js(Napi::Env env, Error error);

Napi::Value to_js(Napi::Env env, Ok);
Napi::Value to_js(Napi::Env env, int64_t position);
Napi::Value to_js(Napi::Env env, const std::string& path);
Napi::Value to_js(Napi::Env env, const UniqueFd& fd);
Napi::Value to_js(Napi::Env env, const OpenDir::Pointer& dir);

// Puts the stat in the window, if there is one. Returns whether there was.
Napi::Value to_js(Napi::Env env, const std::optional<Stat>& stat);

// Puts the rows in the window, which they must fit. Returns undefined.
Napi::Value to_js(Napi::Env env, const StatRows& rows);

// Puts the batch in the window, which it must fit. Returns the names as one string.
Napi::Value to_js(Napi::Env env, const Batch& batch);

// A listing that has more than one batch. JavaScript holds it by a handle, and calls `advance` for
// each batch.
struct Cursor {
  Listing listing;
  bool is_batch_shown = false;  // the listing's current batch has been put in the window
};

// Converts a listing of one batch as that batch. Returns a handle to a Cursor for a longer one.
Napi::Value to_js(Napi::Env env, Listing& listing);

// Copies the piece into a new Buffer.
Napi::Value to_js(Napi::Env env, const Piece& piece);

// The result of reading one piece of a file off-thread.
struct Reading {
  FileReader reader;
  Piece piece;
  bool is_first = false;
};

// Returns a Buffer if the piece is the whole file, and otherwise a Piece as lib/addon/native.ts
// declares it.
Napi::Value to_js(Napi::Env env, Reading& reading);

// The result of writing one piece of a file.
struct Writing {
  std::optional<FileWriter> writer;  // empty once the write has finished or failed
  Error error;
  std::string kept_name;  // see Draft::kept_name
};

// Returns a handle if there is more to write, undefined if the write has finished, or a failure.
// The failure has the extra property `kept`.
Napi::Value to_js(Napi::Env env, Writing& writing);

// The fd of a read or write stream. The addon keeps ownership of it, so that it is closed when its
// JavaScript thread ends, if the stream has not closed it by then.
struct StreamFd {
  UniqueFd fd;
};

Napi::Value to_js(Napi::Env env, StreamFd& stream);

template <class T>
Napi::Value to_js(Napi::Env env, Result<T>& result) {
  return result ? to_js(env, *result) : to_js(env, result.error());
}

// Called once JavaScript has received a result. If the result is an fd, ownership passes to
// JavaScript here. Until then the addon owns it, so it does not leak if the delivery fails.
template <class T>
void hand_over(Result<T>&) {}
inline void hand_over(Result<UniqueFd>& fd) { fd->release(); }

}  // namespace posix_dirent::binding
