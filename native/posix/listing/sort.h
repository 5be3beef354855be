// Sorting a directory's entries by name, by inode number, or as a locale collates their names.
#pragma once

#include <clocale>
#include <memory>
#include <string>
#include <type_traits>

#ifdef __APPLE__
#include <xlocale.h>
#endif

#include "posix/system/batch.h"
#include "posix/system/dir_stream.h"

namespace posix_dirent {

// A locale object from newlocale(3). Using one means that the process's global locale is neither
// read nor changed.
using Locale = std::shared_ptr<std::remove_pointer_t<locale_t>>;

// Loads the locale `name`. If the system has no such locale, the result is null and not an error.
Result<Locale> load_locale(int category_mask, const char* name);

// lib/arguments/options.ts passes these as numbers, so their order matters.
enum class SortKey : uint8_t { kNone, kName, kInode, kLocale };

struct Order {
  SortKey key = SortKey::kNone;
  // Used only with kLocale. If it is null, the order is that of the "C" locale, as with ls.
  Locale locale;
};

// Holds all the entries of one directory while they are sorted. To use little memory, it keeps only
// each entry's name, inode number and raw type.
//
// Call `add` for each batch, then `sort` once, then `take` until no entry is left.
class SortedEntries {
 public:
  void add(const Batch& batch);

  // Ties are broken by name, so that the order is the same on every run.
  void sort(const Order& order);

  // Whether `sort` has been called. It stays false if there are no entries.
  bool is_sorted() const { return !names_.empty(); }

  // Appends the next entries to `batch`, until that holds `limit`. Says whether any are left.
  Rest take(Batch& batch, size_t limit);

 private:
  // One block of packed entries for each batch that was added. sort.cc describes their layout.
  std::vector<std::vector<char>> blocks_;
  size_t entry_count_ = 0;
  // Pointers to the names in `blocks_`, in sorted order. `sort` fills this.
  std::vector<const char*> names_;
  // The index in `names_` of the entry that `take` gives next.
  size_t next_ = 0;
};

// Sorts one batch in place. Only names, inode numbers and raw types survive, so the batch must be
// fresh from the directory, with no stats or other fields filled in yet.
void sort(Batch& batch, const Order& order);

}  // namespace posix_dirent
