// The orders that a listing can be put in.
#pragma once

#include <clocale>
#include <memory>
#include <string>
#include <type_traits>

#ifdef __APPLE__
#include <xlocale.h>
#endif

#include "posix/system/batch.h"

namespace posix_dirent {

// A locale of our own, so that the process's is neither read nor changed.
using Locale = std::shared_ptr<std::remove_pointer_t<locale_t>>;

// Null, and no error, if the system has no locale of that name.
Result<Locale> load_locale(int category_mask, const char* name);

enum class SortKey : uint8_t { kNone, kName, kInode, kLocale };

struct Order {
  SortKey key = SortKey::kNone;
  Locale locale;  // for kLocale; without one the order is that of "C", as with ls
};

// A whole directory's entries as the file system gave them, packed tightly, to be put in order.
class SortedEntries {
 public:
  void add(const Batch& batch);

  // Ties are broken by name, so that the order is the same on every run.
  void sort(const Order& order);

  bool is_sorted() const { return !names_.empty(); }

  // Appends the next entries to `batch`, until it holds `limit`. Returns whether any are left.
  bool take(Batch& batch, size_t limit);

 private:
  std::vector<std::vector<char>> blocks_;
  size_t count_ = 0;
  std::vector<const char*> names_;  // each has its inode and its type just before it
  size_t taken_ = 0;
};

// Sorts entries that have only been read.
void sort(Batch& batch, const Order& order);

}  // namespace posix_dirent
