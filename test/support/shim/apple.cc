#include "apple.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <climits>
#include <map>
#include <mutex>
#include <string>
#include <vector>

namespace shim::apple {
namespace {

std::mutex mutex;

// For each stream, the kernel's positions that have been handed out, by number.
std::map<DIR*, std::vector<long>>& places() {
  static auto& all = *new std::map<DIR*, std::vector<long>>();
  return all;
}

}  // namespace

long tell(DIR* dir) {
  const long position = ::telldir(dir);
  const std::lock_guard lock(mutex);
  std::vector<long>& known = places()[dir];
  const auto index = std::find(known.begin(), known.end(), position) - known.begin();
  if (index == static_cast<long>(known.size())) known.push_back(position);
  return index;
}

// A number that it does not know leaves the stream where it is.
void seek(DIR* dir, long position) {
  const std::lock_guard lock(mutex);
  const std::vector<long>& known = places()[dir];
  if (static_cast<size_t>(position) < known.size()) ::seekdir(dir, known[position]);
}

void rewind(DIR* dir) {
  forget(dir);
  ::rewinddir(dir);
}

void forget(DIR* dir) {
  const std::lock_guard lock(mutex);
  places().erase(dir);
}

bool overflows(int dir, std::string_view path, size_t limit) {
  constexpr int kMostNames = 24;
  std::array<char, PATH_MAX> target;
  size_t end = 0;
  for (int i = 0; i < kMostNames && (end = path.find('/', end + 1)) != path.npos; ++i) {
    const std::string prefix(path.substr(0, end));
    const ssize_t size = ::readlinkat(dir, prefix.c_str(), target.data(), target.size());
    if (size > 0 && size + path.size() - end >= limit) return true;
  }
  return false;
}

}  // namespace shim::apple
