#include "posix/sort.h"

#include <algorithm>
#include <array>
#include <cstring>

namespace posix_dirent {
namespace {

// Sorts by bytes with a radix sort. Comparing names costs a mispredicted branch at every step,
// which for a directory in cache is a third of the time that reading it takes.
class NameSorter {
 public:
  explicit NameSorter(Batch& batch) : batch_(batch), keys_(batch.size()), spare_(batch.size()) {
    for (size_t i = 0; i < keys_.size(); ++i) {
      const Entry& entry = batch.entries[i];
      keys_[i] = {batch.name(entry).data(), &entry};
    }
  }

  void sort() {
    runs_.push_back({0, keys_.size(), 0});
    while (!runs_.empty()) {
      const Run run = runs_.back();
      runs_.pop_back();
      run.end - run.begin <= kShortRun ? insert_each(run) : distribute(run);
    }
    std::vector<Entry> sorted;
    sorted.reserve(keys_.size());
    for (const Key& key : keys_) sorted.push_back(*key.entry);
    batch_.entries = std::move(sorted);
  }

 private:
  static constexpr size_t kShortRun = 12;

  struct Key {
    const char* name;
    const Entry* entry;

    uint8_t byte(size_t depth) const { return static_cast<uint8_t>(name[depth]); }
  };

  // Keys that agree in their first `depth` bytes.
  struct Run {
    size_t begin;
    size_t end;
    size_t depth;
  };

  static bool before(const Key& a, const Key& b, size_t depth) {
    while (a.byte(depth) == b.byte(depth) && a.byte(depth) != 0) ++depth;
    return a.byte(depth) < b.byte(depth);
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
    const Key& first = keys_[run.begin];
    size_t limit = first.entry->name_size;
    for (size_t i = run.begin + 1; i < run.end && limit > run.depth; ++i) {
      size_t depth = run.depth;
      while (depth < limit && keys_[i].byte(depth) == first.byte(depth)) ++depth;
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
      const uint8_t byte = keys_[i].byte(depth);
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
    for (size_t i = run.begin; i < run.end; ++i) spare_[ends[keys_[i].byte(depth)]++] = keys_[i];
    std::copy_n(spare_.data(), total, &keys_[run.begin]);
  }

  Batch& batch_;
  std::vector<Key> keys_;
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

void sort(Batch& batch, const Order& order) {
  if (order.key == SortKey::kNone || batch.size() < 2) return;
  NameSorter(batch).sort();
  std::vector<Entry>& entries = batch.entries;
  if (order.key == SortKey::kInode) {
    std::stable_sort(entries.begin(), entries.end(),
                     [](const Entry& a, const Entry& b) { return a.ino < b.ino; });
  } else if (order.key == SortKey::kLocale && order.locale) {
    std::stable_sort(entries.begin(), entries.end(), [&](const Entry& a, const Entry& b) {
      return ::strcoll_l(batch.name(a).data(), batch.name(b).data(), order.locale.get()) < 0;
    });
  }
}

}  // namespace posix_dirent
