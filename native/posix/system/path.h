// Splitting paths into names. Nothing here normalises a path or makes a system call.
#pragma once

#include <string>
#include <string_view>

#include "posix/system/result.h"

namespace posix_dirent {

// The longest path, in bytes, that the addon resolves or returns.
inline constexpr size_t kMaxPath = size_t{1} << 20;

// The most symbolic links that one resolution follows. Linux and glibc have the same limit.
inline constexpr int kMostLinks = 40;

inline bool is_absolute(std::string_view path) { return !path.empty() && path.front() == '/'; }

struct SplitPath {
  std::string_view parent;  // everything before the name, with its slashes; may be empty
  std::string_view name;    // empty if the path is empty or only slashes
  bool trailing_slash = false;
};

// Splits a path at its last name. "a/b/c/" gives the parent "a/b/", the name "c", and a trailing
// slash.
inline SplitPath split_last(std::string_view path) {
  const size_t last = path.find_last_not_of('/');
  if (last == std::string_view::npos) return {path, {}, false};
  const size_t start = path.rfind('/', last) + 1;  // npos + 1 is 0
  return {path.substr(0, start), path.substr(start, last + 1 - start), last + 1 < path.size()};
}

// Whether the path's last name is one that could be removed from a directory. It is not if it is
// "." or "..", or if the path has no name at all.
inline bool ends_in_removable_name(std::string_view path) {
  const std::string_view name = split_last(path).name;
  return !name.empty() && name != "." && name != "..";
}

// The names that a resolution has still to look up. When the caller finds that a name is a symbolic
// link, it calls `expand`, and the names of the link's target come next.
class Components {
 public:
  explicit Components(std::string path, int most_links = kMostLinks)
      : text_(std::move(path)), original_tail_(text_.size()), most_links_(most_links) {}

  // Takes the next name, if there is one.
  bool next(std::string& name) {
    const size_t start = text_.find_first_not_of('/', cursor_);
    if (start == std::string::npos) return false;
    cursor_ = std::min(text_.find('/', start), text_.size());
    name.assign(text_, start, cursor_ - start);
    return true;
  }

  // These three describe the name that `next` gave last.
  bool is_last() const { return text_.find_first_not_of('/', cursor_) == std::string::npos; }
  bool slash_follows() const { return cursor_ < text_.size(); }
  bool came_from_link() const {
    return links_expanded_ > 0 && text_.size() - cursor_ >= original_tail_;
  }

  // Replaces the name that `next` gave last with `target`, the content of the link of that name.
  Status expand(const std::string& target) {
    if (++links_expanded_ > most_links_) return Error{ELOOP};
    if (target.empty()) return Error{ENOENT};
    original_tail_ = std::min(original_tail_, text_.size() - cursor_);
    text_.replace(0, std::exchange(cursor_, 0), target);
    return Ok{};
  }

 private:
  std::string text_;
  size_t cursor_ = 0;  // where in `text_` the last name that was taken ends
  // How many bytes at the end of `text_` come from the original path and not from a link.
  size_t original_tail_;
  int most_links_;
  int links_expanded_ = 0;
};

}  // namespace posix_dirent
