#include "posix/traversal/visitors/pattern.h"

#include <algorithm>
#include <optional>

#include "posix/system/utf8.h"

namespace posix_dirent {
namespace {

// Removes `prefix` from the front of `text` if it is there, and returns whether it was.
bool take_prefix(std::string_view& text, std::string_view prefix) {
  if (text.substr(0, prefix.size()) != prefix) return false;
  text.remove_prefix(prefix.size());
  return true;
}

// If `text` starts with "[:inside:]", where `mark` stands in place of the colons, this removes that
// from `text` and returns the inside.
std::optional<std::string_view> take_enclosed(std::string_view& text, char mark) {
  if (text.size() < 2 || text[0] != '[' || text[1] != mark) return std::nullopt;
  const size_t end = text.find(std::string{mark, ']'}, 3);
  if (end == std::string_view::npos) return std::nullopt;
  const std::string_view inside = text.substr(2, end - 2);
  text.remove_prefix(end + 2);
  return inside;
}

// Removes one character of a bracket expression from `text`, and returns it. It may be written
// plainly, with a backslash, or as [.c.] or [=c=].
char32_t take_member(std::string_view& text) {
  for (const char mark : {'.', '='}) {
    if (auto inside = take_enclosed(text, mark)) return take_character(*inside);
  }
  if (text.size() > 1) take_prefix(text, "\\");
  return take_character(text);
}

// Loads the first UTF-8 locale that is installed. With none, case and classes are known only for
// ASCII.
Result<Locale> load_character_locale() {
  for (const char* name : {"C.UTF-8", "UTF-8", "en_US.UTF-8"}) {
    Result<Locale> locale = load_locale(LC_CTYPE_MASK, name);
    if (!locale || *locale) return locale;
  }
  return load_locale(LC_CTYPE_MASK, "C");
}

}  // namespace

Result<Patterns::Pointer> Patterns::compile(const std::vector<std::string>& patterns,
                                            bool ignore_case) {
  const auto compiled = std::make_shared<Patterns>();
  compiled->ignore_case_ = ignore_case;
  for (std::string_view pattern : patterns) {
    if (!compiled->locale_ && (ignore_case || pattern.find("[:") != std::string::npos)) {
      Result<Locale> locale = load_character_locale();
      if (!locale) return locale.error();
      compiled->locale_ = std::move(*locale);
    }
    const bool is_extension = pattern.substr(0, 2) == "*.";
    const std::string_view text = pattern.substr(is_extension ? 1 : 0);
    if (text.find_first_of("*?[\\") != std::string::npos) {
      compiled->patterns_.push_back(compiled->parse(pattern));
      continue;
    }
    compiled->texts_.emplace_front(ignore_case ? compiled->fold(text) : text);
    (is_extension ? compiled->extensions_ : compiled->names_).insert(compiled->texts_.front());
  }
  return Pointer(compiled);
}

// Returns a key that is the same for two texts if they differ only in case. The key is not UTF-8: a
// character beyond ASCII becomes three bytes that each have the top bit set, and seven of its 21
// bits.
std::string Patterns::fold(std::string_view text) const {
  std::string key;
  while (!text.empty()) {
    const char32_t character = fold(take_character(text));
    if (character < 0x80) key += static_cast<char>(character);
    for (int shift = 0; character >= 0x80 && shift < 21; shift += 7) {
      key += static_cast<char>(character >> shift | 0x80);
    }
  }
  return key;
}

char32_t Patterns::fold(char32_t character) const {
  return ignore_case_ && locale_ ? ::towlower_l(character, locale_.get()) : character;
}

Patterns::Pattern Patterns::parse(std::string_view text) const {
  Pattern pattern;
  while (!text.empty()) {
    Token& token = pattern.emplace_back();
    if (take_prefix(text, "*")) {
      token.is_star = true;
    } else if (take_prefix(text, "?")) {
      token.is_negated = true;
    } else if (!parse_bracket(text, token)) {
      take_prefix(text, "\\");
      // A backslash at the very end leaves a token that accepts nothing.
      if (text.empty()) break;
      const char32_t character = fold(take_character(text));
      token.ranges.emplace_back(character, character);
    }
  }
  return pattern;
}

// Parses a bracket expression at the front of `text` into `token`. If `text` does not start with a
// "[" that is closed later, this changes nothing and returns false. An expression with an unknown
// class leaves the token as it is, so that it accepts nothing.
bool Patterns::parse_bracket(std::string_view& text, Token& token) const {
  std::string_view rest = text;
  if (!take_prefix(rest, "[")) return false;
  Token set;
  set.is_negated = take_prefix(rest, "!") || take_prefix(rest, "^");
  bool valid = true;
  // A "]" that comes first is a member.
  do {
    if (rest.empty()) return false;
    if (const auto name = take_enclosed(rest, ':')) {
      set.classes.push_back(locale_ ? ::wctype_l(std::string(*name).c_str(), locale_.get()) : 0);
      valid = valid && set.classes.back() != 0;
      continue;
    }
    const char32_t low = fold(take_member(rest));
    const bool is_range = rest.size() > 1 && rest[1] != ']' && take_prefix(rest, "-");
    set.ranges.emplace_back(low, is_range ? fold(take_member(rest)) : low);
  } while (!take_prefix(rest, "]"));
  if (valid) token = std::move(set);
  text = rest;
  return true;
}

bool Patterns::accepts(const Token& token, char32_t character) const {
  const char32_t folded = fold(character);
  for (const auto& [low, high] : token.ranges) {
    if (folded >= low && folded <= high) return !token.is_negated;
  }
  for (const wctype_t type : token.classes) {
    if (::iswctype_l(character, type, locale_.get()) != 0) return !token.is_negated;
  }
  return token.is_negated;
}

// After a mismatch, the latest star takes one more character, and matching goes on from there.
// Earlier stars never have to be tried again, so no pattern takes exponential time.
bool Patterns::matches(const Pattern& pattern, std::string_view name) const {
  auto token = pattern.begin();
  auto after_star_token = pattern.begin();
  std::string_view after_star_text;
  while (!name.empty()) {
    if (token != pattern.end() && token->is_star) {
      after_star_token = ++token;
      after_star_text = name;
    } else if (token != pattern.end() && accepts(*token, take_character(name))) {
      ++token;
    } else if (after_star_text.empty()) {
      return false;
    } else {
      take_character(after_star_text);
      name = after_star_text;
      token = after_star_token;
    }
  }
  return std::all_of(token, pattern.end(), [](const Token& left) { return left.is_star; });
}

// Whether the name is one of `names_`, or ends in one of `extensions_`.
bool Patterns::has_literal(std::string_view name) const {
  if (!names_.empty() && names_.count(name) != 0) return true;
  for (size_t at = 0; !extensions_.empty() && at < name.size(); ++at) {
    if (name[at] == '.' && extensions_.count(name.substr(at)) != 0) return true;
  }
  return false;
}

bool Patterns::any_matches(std::string_view name) const {
  if (!texts_.empty() && (ignore_case_ ? has_literal(fold(name)) : has_literal(name))) return true;
  return std::any_of(patterns_.begin(), patterns_.end(),
                     [&](const Pattern& pattern) { return matches(pattern, name); });
}

}  // namespace posix_dirent
