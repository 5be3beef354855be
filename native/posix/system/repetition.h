// Detecting a listing that never ends. That happens when a file system loses track of its offsets,
// and returns the same entries again and again.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

namespace posix_dirent {

// Uses Brent's cycle detection, which needs constant memory: remember one name, and watch for it to
// come again. Each time that the count of names reaches a power of two, remember the current name
// instead.
class Repetition {
 public:
  // Call this with each name of a listing in turn. It returns true once the listing is in a cycle.
  bool is_endless(std::string_view name) {
    if (++count_ < kFirstCheckedEntry) return false;
    if ((count_ & (count_ - 1)) != 0) return name == *remembered_ && ++repeats_ >= kRepeatsInCycle;
    remembered_ = std::make_unique<std::string>(name);
    repeats_ = 0;
    return false;
  }

 private:
  // Checking starts at this entry, so that directories of ordinary size pay nothing for it. It must
  // be a power of two, so that a name is remembered first.
  static constexpr uint64_t kFirstCheckedEntry = 4096;
  // One repeat is not proof of a cycle. A name that is removed and created again during a listing
  // can appear twice.
  static constexpr uint32_t kRepeatsInCycle = 8;

  uint64_t count_ = 0;
  uint32_t repeats_ = 0;
  std::unique_ptr<std::string> remembered_;  // a pointer is cheaper to move than an empty string
};

}  // namespace posix_dirent
