#include "posix/listing/sort.h"

#include <algorithm>
#include <array>
#include <cstring>

namespace posix_dirent {
namespace {

// SortedEntries packs its entries one after another, without padding:
//
//   | inode number: 8 bytes | d_type: 1 byte | name | NUL |
//                                            ^
// A PackedName points here, at the name. So it is a C string, and the other two fields are at fixed
// offsets before it. Sorting moves only these pointers.
using PackedName = const char*;
constexpr size_t kPackedHeaderSize = sizeof(uint64_t) + 1;

uint8_t byte_at(PackedName name, size_t offset) { return static_cast<uint8_t>(name[offset]); }

uint64_t inode_of(PackedName name) {
  uint64_t ino = 0;
  std::memcpy(&ino, name - kPackedHeaderSize, sizeof ino);
  return ino;
}

uint8_t raw_type_of(PackedName name) { return static_cast<uint8_t>(name[-1]); }

// Sorts names by their bytes, with a radix sort that starts at the first byte. It splits the names
// into buckets by one byte, and then splits each bucket by a later byte.
//
// A comparison sort would mispredict a branch at every step. For a directory that is in the cache,
// that costs a third as much time as reading the directory.
class NameSorter {
 public:
  explicit NameSorter(std::vector<PackedName>& names) : names_(names), scratch_(names.size()) {}

  void sort() {
    unsorted_.push_back({0, names_.size(), 0});
    while (!unsorted_.empty()) {
      const Range range = unsorted_.back();
      unsorted_.pop_back();
      if (range.end - range.begin <= kMostForInsertionSort) {
        insertion_sort(range);
      } else {
        split_into_buckets(range);
      }
    }
  }

 private:
  // A split has the fixed cost of a table of 256 counters, which a short range does not repay.
  static constexpr size_t kMostForInsertionSort = 12;

  // A range of `names_` in which all the names are known to share their first `prefix` bytes.
  struct Range {
    size_t begin;
    size_t end;
    size_t prefix;
  };

  // Whether `a` sorts before `b`, given that they are equal before `offset`.
  static bool is_before(PackedName a, PackedName b, size_t offset) {
    while (byte_at(a, offset) == byte_at(b, offset) && byte_at(a, offset) != 0) ++offset;
    return byte_at(a, offset) < byte_at(b, offset);
  }

  void insertion_sort(const Range& range) {
    for (size_t i = range.begin + 1; i < range.end; ++i) {
      const PackedName name = names_[i];
      size_t at = i;
      for (; at > range.begin && is_before(name, names_[at - 1], range.prefix); --at) {
        names_[at] = names_[at - 1];
      }
      names_[at] = name;
    }
  }

  // The length of the longest prefix that all the names in `range` share. Splitting by a byte
  // within that prefix would only put them all in one bucket.
  size_t common_prefix(const Range& range) const {
    const PackedName first = names_[range.begin];
    size_t common = range.prefix + std::strlen(first + range.prefix);
    for (size_t i = range.begin + 1; i < range.end && common > range.prefix; ++i) {
      size_t offset = range.prefix;
      while (offset < common && byte_at(names_[i], offset) == byte_at(first, offset)) ++offset;
      common = offset;
    }
    return common;
  }

  // Orders `range` by the first byte at which its names differ, with a counting sort. Each bucket
  // that needs more sorting is added to `unsorted_`.
  void split_into_buckets(const Range& range) {
    const size_t offset = common_prefix(range);

    // Count the names that have each value of that byte.
    std::array<uint32_t, 256> buckets{};
    uint8_t lowest = UINT8_MAX;
    uint8_t highest = 0;
    for (size_t i = range.begin; i < range.end; ++i) {
      const uint8_t byte = byte_at(names_[i], offset);
      ++buckets[byte];
      lowest = std::min(lowest, byte);
      highest = std::max(highest, byte);
    }

    // Replace each count with the position in the range at which its bucket starts.
    uint32_t total = 0;
    for (size_t byte = lowest; byte <= highest; ++byte) {
      const uint32_t count = std::exchange(buckets[byte], total);
      const size_t begin = range.begin + total;
      // The names in bucket 0 end at this byte, so they are equal and need no more sorting.
      if (byte != 0 && count > 1) unsorted_.push_back({begin, begin + count, offset + 1});
      total += count;
    }

    // Move each name to the next free position in its bucket.
    for (size_t i = range.begin; i < range.end; ++i) {
      scratch_[buckets[byte_at(names_[i], offset)]++] = names_[i];
    }
    std::copy_n(scratch_.data(), total, &names_[range.begin]);
  }

  std::vector<PackedName>& names_;
  std::vector<PackedName> scratch_;
  std::vector<Range> unsorted_;  // a stack of the ranges that are still to be sorted
};

}  // namespace

Result<Locale> load_locale(int category_mask, const char* name) {
  errno = 0;
  locale_t locale = ::newlocale(category_mask, name, nullptr);
  if (locale != nullptr) return Locale(locale, ::freelocale);
  const bool is_unknown_locale = errno == 0 || errno == ENOENT || errno == EINVAL;
  if (is_unknown_locale) return Locale();
  return Error::last();
}

void SortedEntries::add(const Batch& batch) {
  // `name_bytes` counts the NUL after each name.
  const size_t block_size = batch.name_bytes() + batch.size() * kPackedHeaderSize;
  char* out = blocks_.emplace_back(block_size, '\0').data();
  entry_count_ += batch.size();
  for (const Entry& entry : batch.entries) {
    std::memcpy(out, &entry.ino, sizeof entry.ino);
    out += sizeof entry.ino;
    *out++ = static_cast<char>(entry.raw_type);
    out = std::copy_n(batch.name(entry).data(), entry.name_size + 1, out);
  }
}

void SortedEntries::sort(const Order& order) {
  names_.reserve(entry_count_);
  for (const std::vector<char>& block : blocks_) {
    for (size_t at = kPackedHeaderSize; at < block.size();) {
      names_.push_back(&block[at]);
      at += std::strlen(&block[at]) + 1 + kPackedHeaderSize;
    }
  }
  // Every order starts with a sort by name. The stable sorts below keep that order among ties.
  NameSorter(names_).sort();
  if (order.key == SortKey::kInode) {
    std::stable_sort(names_.begin(), names_.end(),
                     [](PackedName a, PackedName b) { return inode_of(a) < inode_of(b); });
  } else if (order.key == SortKey::kLocale && order.locale) {
    std::stable_sort(names_.begin(), names_.end(), [&](PackedName a, PackedName b) {
      return ::strcoll_l(a, b, order.locale.get()) < 0;
    });
  }
}

Rest SortedEntries::take(Batch& batch, size_t limit) {
  // In sorted order, the entries are scattered over memory. Prefetching the one that is this far
  // ahead gives it time to reach the processor's cache before it is copied.
  constexpr size_t kPrefetchDistance = 16;
  for (; next_ < names_.size() && batch.size() < limit; ++next_) {
    __builtin_prefetch(names_[std::min(next_ + kPrefetchDistance, names_.size() - 1)] - 1);
    const PackedName name = names_[next_];
    batch.add(name, inode_of(name), raw_type_of(name));
  }
  return next_ < names_.size() ? Rest::kMore : Rest::kNone;
}

void sort(Batch& batch, const Order& order) {
  if (order.key == SortKey::kNone || batch.size() < 2) return;
  SortedEntries sorted;
  sorted.add(batch);
  sorted.sort(order);
  batch.clear();
  sorted.take(batch, SIZE_MAX);
}

}  // namespace posix_dirent
