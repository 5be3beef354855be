// Paths as text: taking them apart, never normalising them.
#pragma once

#include <string>
#include <string_view>

#include "posix/system/result.h"

namespace posix_dirent {

// The longest path that is resolved, or returned.
inline constexpr size_t kMaxPath = size_t{1} << 20;

// How many links one resolution follows, as Linux and glibc count.
inline constexpr int kMostLinks = 40;

inline bool is_absolute(std::string_view path) { return !path.empty() && path.front() == '/'; }

struct SplitPath {
  std::string_view parent;  // all before the name; empty if there is nothing
  std::string_view name;    // empty if the path is empty or only slashes
  bool trailing_slash = false;
};

inline SplitPath split_last(std::string_view path) {
  const size_t last = path.find_last_not_of('/');
  if (last == std::string_view::npos) return {path, {}, false};
  const size_t start = path.rfind('/', last) + 1;  // npos + 1 is 0
  return {path.substr(0, start), path.substr(start, last + 1 - start), last + 1 < path.size()};
}

// Whether the path ends in a name that a directory could give up: not ".", ".." or nothing.
inline bool ends_in_removable_name(std::string_view path) {
  const std::string_view name = split_last(path).name;
  return !name.empty() && name != "." && name != "..";
}

// The names that a resolution has still to look up, with links expanded as they are met.
class Components {
 public:
  explicit Components(std::string path, int most_links = kMostLinks)
      : text_(std::move(path)), given_(text_.size()), most_links_(most_links) {}

  // Takes the next name, if there is one.
  bool next(std::string& name) {
    const size_t start = text_.find_first_not_of('/', at_);
    if (start == std::string::npos) return false;
    at_ = std::min(text_.find('/', start), text_.size());
    name.assign(text_, start, at_ - start);
    return true;
  }

  // These three describe the name just taken.
  bool is_last() const { return text_.find_first_not_of('/', at_) == std::string::npos; }
  bool slash_follows() const { return at_ < text_.size(); }
  bool came_from_link() const { return links_ > 0 && text_.size() - at_ >= given_; }

  // Puts a link's target in place of the name just taken.
  Status expand(const std::string& target) {
    if (++links_ > most_links_) return Error{ELOOP};
    if (target.empty()) return Error{ENOENT};
    given_ = std::min(given_, text_.size() - at_);
    text_.replace(0, std::exchange(at_, 0), target);
    return Ok{};
  }

 private:
  std::string text_;
  size_t at_ = 0;
  size_t given_;  // how much of the end of `text_` is the caller's own
  int most_links_;
  int links_ = 0;
};

}  // namespace posix_dirent
