// Names that a call makes for its own use.
#pragma once

#include <string>

#include "posix/platform/files.h"
#include "posix/system/calls.h"

namespace posix_dirent {

// A file's name that is unlinked again unless it is kept. Its directory must outlive it.
class NewName {
 public:
  NewName() = default;
  NewName(const NewName&) = delete;
  NewName& operator=(const NewName&) = delete;
  // The call has failed already, and that is the error to report.
  ~NewName() { static_cast<void>(unlink()); }

  explicit operator bool() const { return !name_.empty(); }
  const char* get() const { return name_.c_str(); }

  void adopt(int dir, std::string name) noexcept {
    dir_ = dir;
    name_ = std::move(name);
  }

  void keep() { name_.clear(); }

  Status unlink() {
    const Status unlinked = *this ? check([&] { return ::unlinkat(dir_, get(), 0); }) : Ok{};
    if (unlinked) keep();
    return unlinked.error().during(Call::kUnlink);
  }

 private:
  int dir_ = -1;
  std::string name_;
};

// Calls `make` with kCount unpredictable letters and digits, and with others while it says EEXIST.
template <size_t kCount, class Make>
auto with_random_letters(Make make) -> decltype(make(std::string())) {
  constexpr std::string_view kLetters =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";
  constexpr int kAttempts = 100;
  for (int left = kAttempts;;) {
    std::array<uint32_t, kCount> numbers{};
    const Status drawn = platform::fill_with_random(numbers.data(), sizeof numbers);
    if (!drawn) return drawn.error();
    std::string letters;
    for (const uint32_t number : numbers) letters += kLetters[number % kLetters.size()];
    auto made = make(letters);
    if (made.code() != EEXIST || --left == 0) return made;
  }
}

}  // namespace posix_dirent
