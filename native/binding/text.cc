#include "binding/text.h"

#include <cstring>

#include "binding/wrapped.h"
#include "posix/system/utf8.h"

namespace posix_dirent::binding {

bool is_ascii(std::string_view bytes) {
  uint64_t seen = 0;
  for (uint64_t word = 0; bytes.size() >= sizeof word; bytes.remove_prefix(sizeof word)) {
    std::memcpy(&word, bytes.data(), sizeof word);
    seen |= word;
  }
  for (const char byte : bytes) seen |= static_cast<uint8_t>(byte);
  return (seen & 0x8080808080808080) == 0;
}

void append_decoded(std::u16string& text, std::string_view bytes) {
  while (!bytes.empty()) {
    const char32_t character = take_character(bytes);
    if (character < 0x10000) {
      text.push_back(static_cast<char16_t>(character));
    } else {
      text.push_back(static_cast<char16_t>(0xD800 + ((character - 0x10000) >> 10)));
      text.push_back(static_cast<char16_t>(0xDC00 + (character & 0x3FF)));
    }
  }
}

Napi::Value ascii_string(Napi::Env env, std::string_view ascii) {
  napi_value string = nullptr;
  expect_ok(env, napi_create_string_latin1(env, ascii.data(), ascii.size(), &string));
  return {env, string};
}

Napi::Value decoded_string(Napi::Env env, std::string_view bytes) {
  if (is_ascii(bytes)) return ascii_string(env, bytes);
  std::u16string text;
  append_decoded(text, bytes);
  return Napi::String::New(env, text);
}

}  // namespace posix_dirent::binding
