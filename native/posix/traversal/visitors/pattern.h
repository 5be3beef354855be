// Name patterns, as `find -name` and `-iname` read them in a UTF-8 locale.
#pragma once

#include <cwctype>
#include <forward_list>
#include <memory>
#include <string>
#include <string_view>
#include <unordered_set>
#include <vector>

#include "posix/listing/sort.h"

namespace posix_dirent {

// fnmatch would read the process's locale, which in Node is "C": its `?` is one byte.
class Patterns {
 public:
  using Pointer = std::shared_ptr<const Patterns>;

  static Result<Pointer> compile(const std::vector<std::string>& patterns, bool ignore_case);

  bool any_matches(std::string_view name) const;

 private:
  // `*`, or a test of one character.
  struct Token {
    bool star = false;
    bool negated = false;
    std::vector<std::pair<char32_t, char32_t>> ranges;
    std::vector<wctype_t> classes;
  };
  using Pattern = std::vector<Token>;

  Pattern parse(std::string_view text) const;
  bool parse_bracket(std::string_view& text, Token& token) const;
  char32_t fold(char32_t character) const;
  std::string fold(std::string_view text) const;
  bool has_literal(std::string_view name) const;
  bool accepts(const Token& token, char32_t character) const;
  bool matches(const Pattern& pattern, std::string_view name) const;

  // Nearly all patterns are a plain name or `*.extension`, and each kind takes one lookup.
  std::unordered_set<std::string_view> names_;
  std::unordered_set<std::string_view> extensions_;
  std::forward_list<std::string> texts_;  // what those two point into
  std::vector<Pattern> patterns_;         // the others
  bool ignore_case_ = false;
  Locale locale_;  // loaded only for case, or for a class such as [:alpha:]
};

}  // namespace posix_dirent
