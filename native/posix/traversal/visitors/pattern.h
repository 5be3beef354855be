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

// A set of patterns, compiled once and then shared by all threads.
//
// fnmatch(3) cannot be used, because it follows the process's locale. In Node that is "C", in which
// `?` matches one byte and not one character.
class Patterns {
 public:
  using Pointer = std::shared_ptr<const Patterns>;

  static Result<Pointer> compile(const std::vector<std::string>& patterns, bool ignore_case);

  bool any_matches(std::string_view name) const;

 private:
  // A token is either `*`, or a test of one character. The test accepts the characters that are in
  // one of its ranges or classes, or all others if it is negated. So `?` is an empty, negated test.
  struct Token {
    bool is_star = false;
    bool is_negated = false;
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

  // Nearly all patterns are a plain name or `*.extension`. Those are kept in hash sets, so that the
  // time to test a name does not grow with their number.
  std::unordered_set<std::string_view> names_;
  std::unordered_set<std::string_view> extensions_;
  std::forward_list<std::string> texts_;  // the strings that the two sets point into
  std::vector<Pattern> patterns_;         // all the other patterns
  bool ignore_case_ = false;
  Locale locale_;  // it is loaded only to ignore case, or for a class such as [:alpha:]
};

}  // namespace posix_dirent
