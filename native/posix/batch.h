// Directory entries in bulk: the one format that listings, streams and traversals produce.
#pragma once

#include <dirent.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "posix/calls.h"

namespace posix_dirent {

// What a record asks of its reader. Only traversals use more than kEntry.
enum class Role : uint8_t {
  kEntry,        // report it
  kEnter,        // report it; later records name this directory by its `slot`
  kEnterHidden,  // the same, without reporting it
  kQuestion,     // say whether to prune this directory; the traversal waits for the answer
  kPrunable,     // report this directory unless it is pruned; it is not entered either way
  kFailure,      // raise `error`; the name is a path from the root
};

// The fields of a record that do not point into its batch.
struct Record {
  uint64_t ino = 0;
  int64_t position = 0;  // streams: where the entry after this one is
  uint32_t parent = 0;   // traversals: the slot of the directory that holds it
  uint32_t slot = 0;     // traversals: see Role::kEnter
  Error error;           // of its fstatat, or of a kFailure
  uint8_t raw_type = DT_UNKNOWN;
  uint8_t type = DT_UNKNOWN;
  Role role = Role::kEntry;
};

struct Entry : Record {
  static constexpr uint32_t kNoStat = UINT32_MAX;

  size_t name_start = 0;
  uint32_t name_size = 0;
  uint32_t stat_index = kNoStat;
};

// How many entries are worth one crossing into JavaScript.
inline constexpr size_t kBatchSize = 1024;

// The DT_* value for a file's mode.
inline uint8_t type_of(const Stat& stat) { return IFTODT(stat.st_mode); }

inline bool is_dot_or_dot_dot(std::string_view name) { return name == "." || name == ".."; }

class Batch {
 public:
  std::vector<Entry> entries;  // may be reordered freely

  size_t size() const { return entries.size(); }
  bool empty() const { return entries.empty(); }

  // The entry's name. A NUL follows it, so `data()` can go to a system call.
  std::string_view name(const Entry& entry) const {
    return {names_.data() + entry.name_start, entry.name_size};
  }

  // The entry's stat, or null.
  const Stat* stat(const Entry& entry) const {
    return entry.stat_index == Entry::kNoStat ? nullptr : &stats_[entry.stat_index];
  }

  Entry& add(const Record& record, std::string_view name, const Stat* stat = nullptr) {
    const size_t start = names_.size();
    names_.append(name).push_back('\0');
    Entry& entry = entries.emplace_back(Entry{record, start, static_cast<uint32_t>(name.size())});
    if (stat != nullptr) set_stat(entry, *stat);
    return entry;
  }

  // Adds an entry as the file system gave it.
  Entry& add(std::string_view name, uint64_t ino, uint8_t type) {
    Record record;
    record.ino = ino;
    record.raw_type = record.type = type;
    return add(record, name);
  }

  // Adds a copy of another batch's entry.
  Entry& add(const Batch& from, const Entry& entry) {
    return add(entry, from.name(entry), from.stat(entry));
  }

  void set_stat(Entry& entry, const Stat& stat) {
    stats_.push_back(stat);
    entry.stat_index = static_cast<uint32_t>(stats_.size() - 1);
  }

  void reserve(size_t count) {
    constexpr size_t kUsualNameSize = 24;
    entries.reserve(count);
    names_.reserve(count * kUsualNameSize);
  }

  void clear() {
    entries.clear();
    names_.clear();
    stats_.clear();
  }

 private:
  std::string names_;
  std::vector<Stat> stats_;
};

}  // namespace posix_dirent
