// Temporary names: choosing them at random, and removing them after a failure.
#pragma once

#include <string>

#include "posix/platform/files.h"
#include "posix/system/calls.h"

namespace posix_dirent {

// The name of a file that this call created. The destructor unlinks it, unless `keep` was called.
// The directory's fd must stay open for as long as this object lives.
class NewName {
 public:
  NewName() = default;
  NewName(const NewName&) = delete;
  NewName& operator=(const NewName&) = delete;
  // If there is still a name to unlink, the call has already failed. That earlier error is the one
  // to report, so an error from the unlink is ignored.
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

// Calls `make` with a string of kCount random letters and digits. While that fails with EEXIST, it
// tries other strings, up to kAttempts in all.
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
