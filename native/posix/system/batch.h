// Directory entries in bulk: the one format that listings, streams and traversals produce.
#pragma once

#include <dirent.h>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <memory>
#include <string_view>
#include <vector>

#include "posix/system/calls.h"
#include "posix/system/thresholds.h"

// OpenBSD has no whiteout entries, and so does not define DT_WHT. Every other system uses 14.
#ifndef DT_WHT
#define DT_WHT 14
#endif

namespace posix_dirent {

// What the reader of a batch must do with a record. Listings use only kEntry. The other roles are
// for traversals.
enum class Role : uint8_t {
  kEntry,           // report the entry to the caller
  kEnter,           // report this directory; later records refer to it by its `slot`
  kEnterHidden,     // like kEnter, but do not report the directory
  kQuestion,        // say whether to prune this directory; the traversal waits for the answer
  kPrunable,        // report this directory unless it is pruned; it is not entered either way
  kPrunableHidden,  // like kPrunable, but do not report the directory
  kFailure,         // raise `error` for this entry, or for the root if the name is empty
};

// The fields of an entry that do not depend on which batch holds it, and so can be copied as they
// are.
struct Record {
  uint64_t ino = 0;
  int64_t position = 0;           // for a Dir: the stream's position after this entry
  uint32_t parent = 0;            // for traversals: the slot of the directory that holds this entry
  uint32_t slot = 0;              // for traversals: this directory's own slot; see Role::kEnter
  Error error;                    // why the entry's fstatat failed, or the error of a kFailure
  uint8_t raw_type = DT_UNKNOWN;  // d_type as the file system gave it
  uint8_t type = DT_UNKNOWN;      // `raw_type`, unless a stat has corrected it
  Role role = Role::kEntry;
};

// A record in a batch, with the places where that batch stores its name and its stat.
struct Entry : Record {
  static constexpr uint32_t kNoStat = UINT32_MAX;

  size_t name_start = 0;
  uint32_t name_size = 0;
  uint32_t stat_index = kNoStat;
};

// The DT_* value for a file's mode.
inline uint8_t type_of(const Stat& stat) { return (stat.st_mode & S_IFMT) >> 12; }

inline bool is_dot_or_dot_dot(std::string_view name) { return name == "." || name == ".."; }

// A list of entries. All their names share one buffer and all their stats another, so adding an
// entry rarely allocates.
class Batch {
 public:
  Batch() = default;
  Batch(Batch&& other) noexcept { *this = std::move(other); }
  Batch& operator=(Batch&& other) noexcept {
    entries = std::exchange(other.entries, {});
    stats_ = std::exchange(other.stats_, {});
    names_ = std::move(other.names_);
    names_size_ = std::exchange(other.names_size_, 0);
    names_capacity_ = std::exchange(other.names_capacity_, 0);
    return *this;
  }

  std::vector<Entry> entries;  // may be reordered freely

  size_t size() const { return entries.size(); }
  bool empty() const { return entries.empty(); }
  size_t name_bytes() const { return names_size_; }

  // The entry's name. A NUL follows it, so `data()` can go to a system call.
  std::string_view name(const Entry& entry) const {
    return {&names_[entry.name_start], entry.name_size};
  }

  // The entry's stat, or null.
  const Stat* stat(const Entry& entry) const {
    return entry.stat_index == Entry::kNoStat ? nullptr : &stats_[entry.stat_index];
  }

  // Adds an entry as the file system gave it.
  Entry& add(std::string_view name, uint64_t ino, uint8_t type) {
    const size_t start = names_size_;
    const size_t end = start + name.size() + 1;
    if (end > names_capacity_) grow_names(end);
    if (entries.size() == entries.capacity()) entries.reserve(capacity_for(entries.size() + 1));
    std::memcpy(&names_[start], name.data(), name.size());
    names_[end - 1] = '\0';
    names_size_ = end;

    // The entry is filled in place. Building it elsewhere and copying it is slower, because the
    // processor stalls when it loads a whole word that was just stored one byte at a time.
    Entry& entry = entries.emplace_back();
    entry.name_start = start;
    entry.name_size = static_cast<uint32_t>(name.size());
    entry.ino = ino;
    entry.raw_type = entry.type = type;
    return entry;
  }

  Entry& add(const Record& record, std::string_view name, const Stat* stat = nullptr) {
    Entry& entry = add(name, 0, DT_UNKNOWN);
    static_cast<Record&>(entry) = record;
    if (stat != nullptr) entry.stat_index = store_stat(*stat);
    return entry;
  }

  // Adds a copy of another batch's entry.
  Entry& add(const Batch& from, const Entry& entry) {
    return add(entry, from.name(entry), from.stat(entry));
  }

  // Adds copies of the entries of `from` in [begin, end). The range must not be empty. `from` must
  // not have been reordered, because the names are copied as one block.
  void add(const Batch& from, size_t begin, size_t end) {
    const Entry* range = from.entries.data();
    const size_t start = range[begin].name_start;
    const size_t bytes = range[end - 1].name_start + range[end - 1].name_size + 1 - start;
    if (names_size_ + bytes > names_capacity_) grow_names(names_size_ + bytes);
    std::memcpy(&names_[names_size_], &from.names_[start], bytes);
    const size_t count = size() + end - begin;
    if (count > entries.capacity()) entries.reserve(capacity_for(count));
    for (auto entry = entries.insert(entries.end(), range + begin, range + end);
         entry != entries.end(); ++entry) {
      entry->name_start += names_size_ - start;
      if (const Stat* stat = from.stat(*entry)) entry->stat_index = store_stat(*stat);
    }
    names_size_ += bytes;
  }

  // Allocates a stat for every entry. Afterwards several threads may call `put_stat` at once, for
  // different entries.
  void make_room_for_stats() { stats_.resize(entries.size()); }

  // Stores an entry's stat, and takes the entry's type from it. If something is mounted over the
  // entry, d_type describes the covered file and the stat describes the mounted one.
  void put_stat(size_t index, const Stat& stat) {
    stats_[index] = stat;
    entries[index].stat_index = static_cast<uint32_t>(index);
    entries[index].type = type_of(stat);
  }

  // Makes a copy that has no unused capacity.
  Batch copy() const {
    Batch copy;
    copy.entries = entries;
    copy.stats_ = stats_;
    copy.names_.reset(new char[names_size_]);
    std::copy_n(names_.get(), names_size_, copy.names_.get());
    copy.names_size_ = copy.names_capacity_ = names_size_;
    return copy;
  }

  void clear() {
    entries.clear();
    names_size_ = 0;
    stats_.clear();
  }

 private:
  // How many entries to allocate when `count` are needed. Most directories are tiny, and malloc is
  // fastest for small blocks. Any other directory gets room for a whole batch in one step.
  static size_t capacity_for(size_t count) {
    constexpr size_t kTiny = 16;
    return count <= kTiny ? kTiny : count <= kBatchSize ? kBatchSize : count * 2;
  }

  uint32_t store_stat(const Stat& stat) {
    stats_.push_back(stat);
    return static_cast<uint32_t>(stats_.size() - 1);
  }

  void grow_names(size_t size) {
    constexpr size_t kUsualName = 32;
    const size_t capacity = capacity_for(size / kUsualName + 1) * kUsualName;
    std::unique_ptr<char[]> larger(new char[capacity]);
    std::copy_n(names_.get(), names_size_, larger.get());
    names_ = std::move(larger);
    names_capacity_ = capacity;
  }

  // The names, each followed by a NUL. This is not a std::string, because its `append` would be a
  // call into the C++ library for every name.
  std::unique_ptr<char[]> names_;
  size_t names_size_ = 0;
  size_t names_capacity_ = 0;
  std::vector<Stat> stats_;
};

}  // namespace posix_dirent
