// Converting bytes to JavaScript strings without loss, even if they are not valid UTF-8.
#pragma once

#include <napi.h>

#include <string>
#include <string_view>

namespace posix_dirent::binding {

bool is_ascii(std::string_view bytes);

// Decodes `bytes` as UTF-8 and appends them as UTF-16. Each invalid byte becomes a lone surrogate.
void append_decoded(std::u16string& text, std::string_view bytes);

// Makes a string of bytes that are known to be ASCII. V8 copies them without decoding.
Napi::Value ascii_string(Napi::Env env, std::string_view ascii);

Napi::Value decoded_string(Napi::Env env, std::string_view bytes);

}  // namespace posix_dirent::binding
