// Noticing a listing that goes round in a circle, as when a file system loses track of its offsets.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace posix_dirent {

// Brent's method: remember one name, and pick a later one each time the count doubles.
class Repetition {
 public:
  // Takes each name of a listing in turn.
  bool is_endless(std::string_view name) {
    if (++count_ < kFirstMark) return false;
    if ((count_ & (count_ - 1)) != 0) return name == mark_ && ++returns_ >= kMostReturns;
    mark_ = name;
    returns_ = 0;
    return false;
  }

 private:
  // Ordinary directories end before the search begins.
  static constexpr uint64_t kFirstMark = 4096;
  // A name that is removed and made again during a listing may well come up twice.
  static constexpr uint32_t kMostReturns = 8;

  uint64_t count_ = 0;
  uint32_t returns_ = 0;
  std::string mark_;
};

}  // namespace posix_dirent
