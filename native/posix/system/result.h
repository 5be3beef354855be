// How native/posix/ reports failure: a function returns a Result, which holds a value or an Error.
#pragma once

#include <cerrno>
#include <cstdint>
#include <utility>

namespace posix_dirent {

// Which system call failed, for operations that make several kinds. With kUnnamed, the JavaScript
// error shows the name of the whole operation.
enum class Call : uint8_t {
  kUnnamed,
  kOpendir,
  kReaddir,
  kStat,
  kLstat,
  kUnlink,
  kRmdir,
  kThread,
  kRead,
  kWrite,
  kFsync,
  kClose,
  kFstat,
  kFchmod,
  kFchown,
  kGetxattr,
  kSetxattr,
  kLink,
  kRename,
};

// The name that an error shows for each Call, in the same order.
inline constexpr const char* kCallNames[] = {
    "",         "opendir", "readdir", "stat",  "lstat", "unlink", "rmdir",  "pthread_create",
    "read",     "write",   "fsync",   "close", "fstat", "fchmod", "fchown", "getxattr",
    "setxattr", "link",    "rename"};

struct Error {
  int code = 0;  // an errno value; 0 for none
  Call call = Call::kUnnamed;
  // Nonzero if a base caused the error. It is 1 or 2 if the call's first or second base could not
  // be opened (see Base::number), and 3 if the path leads out of a confined base (see kLeadsOut).
  uint8_t base = 0;

  // The error that the last failed call left in errno.
  static Error last() { return {errno}; }

  // The same error, attributed to the call `blamed`.
  Error during(Call blamed) const { return {code, blamed, base}; }
};

// The error for a path that would leave a confined base. Its `base` field tells it apart from the
// ordinary EXDEV, which means that an operation would cross to another device.
inline constexpr Error kLeadsOut{EXDEV, Call::kUnnamed, 3};

// A value or an error. It converts to true on success.
//
// An Error whose code is 0 means success, so `return other.error();` passes on either outcome as a
// Status. After a failure the value is a default-constructed T, which is safe to read.
template <class T>
class [[nodiscard]] Result {
 public:
  Result(T value) : value_(std::move(value)) {}
  Result(Error error) : error_(error) {}

  explicit operator bool() const { return error_.code == 0; }
  Error error() const { return error_; }
  int code() const { return error_.code; }

  T& operator*() { return value_; }
  const T& operator*() const { return value_; }
  T* operator->() { return &value_; }
  const T* operator->() const { return &value_; }

 private:
  T value_{};
  Error error_;
};

// The value of an operation that has nothing to return.
struct Ok {};
using Status = Result<Ok>;

}  // namespace posix_dirent
