// Bytes to JavaScript strings, losing nothing.
#pragma once

#include <napi.h>

#include <string>
#include <string_view>

namespace posix_dirent::binding {

bool is_ascii(std::string_view bytes);

// Appends `bytes` as UTF-16, each invalid byte as a lone surrogate.
void append_decoded(std::u16string& text, std::string_view bytes);

// For bytes that are known to be ASCII: V8 copies them without looking.
Napi::Value ascii_string(Napi::Env env, std::string_view ascii);

Napi::Value decoded_string(Napi::Env env, std::string_view bytes);

}  // namespace posix_dirent::binding
