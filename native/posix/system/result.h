// A value, or the errno that stands in its place.
#pragma once

#include <cerrno>
#include <cstdint>
#include <utility>

namespace posix_dirent {

// Which call failed, for operations that make several kinds.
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
  // If a base is the cause: the Base::number of one that could not be opened, or 3 for kLeadsOut.
  uint8_t base = 0;

  // What the call that has just failed left in errno.
  static Error last() { return {errno}; }

  // The same error, blamed on `blamed`.
  Error during(Call blamed) const { return {code, blamed, base}; }
};

// A path that would leave a confined base, as against one that crosses to another device.
inline constexpr Error kLeadsOut{EXDEV, Call::kUnnamed, 3};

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
