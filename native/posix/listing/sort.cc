#include "posix/listing/sort.h"

#include <algorithm>
#include <array>
#include <cstring>

namespace posix_dirent {
namespace {

// One name of the SortedEntries.
using Key = const char*;
constexpr size_t kHeader = sizeof(uint64_t) + 1;

uint8_t byte_at(Key name, size_t depth) { return static_cast<uint8_t>(name[depth]); }

uint64_t inode_of(Key name) {
  uint64_t ino = 0;
  std::memcpy(&ino, name - kHeader, sizeof ino);
  return ino;
}

// Sorts by bytes with a radix sort. Comparing names costs a mispredicted branch at every step,
// which for a directory in cache is a third of the time that reading it takes.
class NameSorter {
 public:
  explicit NameSorter(std::vector<Key>& keys) : keys_(keys), spare_(keys.size()) {}

  void sort() {
    runs_.push_back({0, keys_.size(), 0});
    while (!runs_.empty()) {
      const Run run = runs_.back();
      runs_.pop_back();
      run.end - run.begin <= kShortRun ? insert_each(run) : distribute(run);
    }
  }

 private:
  static constexpr size_t kShortRun = 12;

  // Keys that agree in their first `depth` bytes.
  struct Run {
    size_t begin;
    size_t end;
    size_t depth;
  };

  static bool before(Key a, Key b, size_t depth) {
    while (byte_at(a, depth) == byte_at(b, depth) && byte_at(a, depth) != 0) ++depth;
    return byte_at(a, depth) < byte_at(b, depth);
  }

  void insert_each(const Run& run) {
    for (size_t i = run.begin + 1; i < run.end; ++i) {
      const Key key = keys_[i];
      size_t at = i;
      for (; at > run.begin && before(key, keys_[at - 1], run.depth); --at)
        keys_[at] = keys_[at - 1];
      keys_[at] = key;
    }
  }

  // The first depth at which the run's names differ or end.
  size_t skip_shared(const Run& run) const {
    const Key first = keys_[run.begin];
    size_t limit = run.depth + std::strlen(first + run.depth);
    for (size_t i = run.begin + 1; i < run.end && limit > run.depth; ++i) {
      size_t depth = run.depth;
      while (depth < limit && byte_at(keys_[i], depth) == byte_at(first, depth)) ++depth;
      limit = depth;
    }
    return limit;
  }

  void distribute(const Run& run) {
    const size_t depth = skip_shared(run);
    std::array<uint32_t, 256> ends{};
    uint8_t low = UINT8_MAX;
    uint8_t high = 0;
    for (size_t i = run.begin; i < run.end; ++i) {
      const uint8_t byte = byte_at(keys_[i], depth);
      ++ends[byte];
      low = std::min(low, byte);
      high = std::max(high, byte);
    }
    uint32_t total = 0;
    for (size_t byte = low; byte <= high; ++byte) {
      const size_t begin = run.begin + total;
      // Names in bucket 0 have ended, and so are equal.
      if (byte != 0 && ends[byte] > 1) runs_.push_back({begin, begin + ends[byte], depth + 1});
      total += std::exchange(ends[byte], total);
    }
    for (size_t i = run.begin; i < run.end; ++i)
      spare_[ends[byte_at(keys_[i], depth)]++] = keys_[i];
    std::copy_n(spare_.data(), total, &keys_[run.begin]);
  }

  std::vector<Key>& keys_;
  std::vector<Key> spare_;
  std::vector<Run> runs_;
};

}  // namespace

Result<Locale> load_locale(int category_mask, const char* name) {
  errno = 0;
  locale_t locale = ::newlocale(category_mask, name, nullptr);
  if (locale != nullptr) return Locale(locale, ::freelocale);
  if (errno == 0 || errno == ENOENT || errno == EINVAL) return Locale();
  return Error::last();
}

void SortedEntries::add(const Batch& batch) {
  char* out = blocks_.emplace_back(batch.name_bytes() + batch.size() * kHeader, '\0').data();
  count_ += batch.size();
  for (const Entry& entry : batch.entries) {
    std::memcpy(out, &entry.ino, sizeof entry.ino);
    out += kHeader;
    out[-1] = static_cast<char>(entry.raw_type);
    out = std::copy_n(batch.name(entry).data(), entry.name_size + 1, out);
  }
}

void SortedEntries::sort(const Order& order) {
  names_.reserve(count_);
  for (const std::vector<char>& block : blocks_) {
    for (size_t at = kHeader; at < block.size(); at += std::strlen(&block[at]) + 1 + kHeader) {
      names_.push_back(&block[at]);
    }
  }
  NameSorter(names_).sort();
  if (order.key == SortKey::kInode) {
    std::stable_sort(names_.begin(), names_.end(),
                     [](Key a, Key b) { return inode_of(a) < inode_of(b); });
  } else if (order.key == SortKey::kLocale && order.locale) {
    std::stable_sort(names_.begin(), names_.end(),
                     [&](Key a, Key b) { return ::strcoll_l(a, b, order.locale.get()) < 0; });
  }
}

bool SortedEntries::take(Batch& batch, size_t limit) {
  for (; taken_ < names_.size() && batch.size() < limit; ++taken_) {
    // In their new order, the names are all over memory.
    constexpr size_t kAhead = 16;
    __builtin_prefetch(names_[std::min(taken_ + kAhead, names_.size() - 1)] - 1);
    const Key name = names_[taken_];
    batch.add(name, inode_of(name), static_cast<uint8_t>(name[-1]));
  }
  return taken_ < names_.size();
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
