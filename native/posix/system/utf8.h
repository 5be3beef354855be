// Decoding names without losing a byte.
#pragma once

#include <cstdint>
#include <string_view>

namespace posix_dirent {

// A byte that is not part of valid UTF-8 decodes to this value plus the byte. The result is a lone
// surrogate, which valid UTF-8 never decodes to, so the original byte can be recovered.
inline constexpr char32_t kEscapedByte = 0xDC00;

// Takes one character off the front of `text`, which must not be empty.
inline char32_t take_character(std::string_view& text) {
  const auto byte = [&](size_t i) -> char32_t { return static_cast<uint8_t>(text[i]); };
  const auto take = [&](size_t size, char32_t character) {
    text.remove_prefix(size);
    return character;
  };
  const char32_t lead = byte(0);
  if (lead < 0x80) return take(1, lead);

  const size_t size = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
  bool valid = lead >= 0xC2 && lead <= 0xF4 && size <= text.size();
  char32_t character = lead & (0x7FU >> size);
  for (size_t i = 1; valid && i < size; ++i) {
    valid = (byte(i) & 0xC0) == 0x80;
    character = character << 6 | (byte(i) & 0x3F);
  }
  // UTF-8 forbids an encoding that is longer than necessary, and the encoding of a surrogate.
  const char32_t least = size == 2 ? 0x80 : size == 3 ? 0x800 : 0x10000;
  const bool surrogate = character >= 0xD800 && character <= 0xDFFF;
  if (!valid || character < least || character > 0x10FFFF || surrogate) {
    return take(1, kEscapedByte + lead);
  }
  return take(size, character);
}

}  // namespace posix_dirent
