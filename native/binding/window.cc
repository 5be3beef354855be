#include "binding/window.h"

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstring>

#include "binding/instance.h"
#include "binding/packed_stat.h"
#include "binding/text.h"
#include "binding/wrapped.h"

namespace posix_dirent::binding {
namespace {

// A stat takes this many 64-bit integers and this many doubles. lib/entries/stats.ts reads them in
// the order in which write_stat writes them.
constexpr size_t kStatIds = 2;
constexpr size_t kStatNumbers = 16;

template <class T, size_t kPerRow = 1>
using Column = std::array<T, kBatchSize * kPerRow>;

struct Columns {
  std::array<uint32_t, 2> header;
  Column<uint64_t> inos;
  Column<int64_t> positions;
  Column<uint32_t> name_ends;
  Column<uint32_t> parents;
  Column<uint32_t> slots;
  Column<int32_t> errors;
  Column<uint8_t> calls;
  Column<uint8_t> bases;
  Column<uint8_t> types;
  Column<uint8_t> raw_types;
  Column<uint8_t> roles;
  Column<uint8_t> has_stat;
  Column<uint64_t, kStatIds> stat_ids;
  Column<double, kStatNumbers> stat_numbers;

  // statManyAt uses these, with `errors` and `inos`.
  Column<uint64_t> devs;
  Column<uint32_t> modes;
  Column<double> sizes;
  Column<int64_t> mtimes_ns;
  Column<int64_t> ctimes_ns;
  Column<uint8_t, sizeof(PackedStat)> packed_stats;
};

// The buffer's address is looked up at every use, because JavaScript could have detached it.
Columns& columns_of(Napi::Env env, const Instance& instance) {
  void* data = nullptr;
  size_t size = 0;
  expect_ok(env, napi_get_arraybuffer_info(env, instance.window.Value(), &data, &size));
  if (size != sizeof(Columns)) throw Napi::TypeError::New(env, "The window has been detached");
  return *static_cast<Columns*>(data);
}

void write_stat(Columns& columns, size_t row, const Stat& stat) {
  columns.stat_ids[row * kStatIds] = stat.st_dev;
  columns.stat_ids[row * kStatIds + 1] = stat.st_ino;
  double* out = &columns.stat_numbers[row * kStatNumbers];
  const auto write = [&](auto... numbers) {
    static_assert(sizeof...(numbers) == kStatNumbers);
    ((*out++ = static_cast<double>(numbers)), ...);
  };
  write(stat.st_mode, stat.st_nlink, stat.st_uid, stat.st_gid, stat.st_rdev, stat.st_size,
        stat.st_blksize, stat.st_blocks, stat.st_atim.tv_sec, stat.st_atim.tv_nsec,
        stat.st_mtim.tv_sec, stat.st_mtim.tv_nsec, stat.st_ctim.tv_sec, stat.st_ctim.tv_nsec,
        stat.birth.tv_sec, stat.birth.tv_nsec);
}

// A time as nanoseconds since 1970, or the nearest value that fits in 64 bits.
int64_t to_nanoseconds(timespec time) {
  constexpr int64_t kBillion = 1'000'000'000;
  // For a time before 1970 both parts are made negative. Otherwise the product could overflow
  // although the sum fits.
  const int64_t carry = time.tv_sec < 0 ? 1 : 0;
  int64_t total = 0;
  const bool overflows = __builtin_mul_overflow(time.tv_sec + carry, kBillion, &total) ||
                         __builtin_add_overflow(total, time.tv_nsec - carry * kBillion, &total);
  if (overflows) return time.tv_sec < 0 ? INT64_MIN : INT64_MAX;
  return total;
}

// Writes every field of an entry except its name. Returns whether the entry has a stat or an error.
bool write_row(Columns& columns, size_t row, const Entry& entry, const Stat* stat) {
  columns.inos[row] = entry.ino;
  columns.positions[row] = entry.position;
  columns.parents[row] = entry.parent;
  columns.slots[row] = entry.slot;
  columns.errors[row] = entry.error.code;
  columns.calls[row] = static_cast<uint8_t>(entry.error.call);
  columns.bases[row] = entry.error.base;
  columns.types[row] = entry.type;
  columns.raw_types[row] = entry.raw_type;
  columns.roles[row] = static_cast<uint8_t>(entry.role);
  columns.has_stat[row] = stat != nullptr ? 1 : 0;
  if (stat != nullptr) write_stat(columns, row, *stat);
  return stat != nullptr || entry.error.code != 0;
}

}  // namespace

Napi::Object create_window(Napi::Env env) {
  Napi::ArrayBuffer memory = Napi::ArrayBuffer::New(env, sizeof(Columns));
  Instance::of(env).window = Napi::Persistent(memory);

  const auto& columns = *static_cast<const Columns*>(memory.Data());
  Napi::Object views = Napi::Object::New(env);
  const auto expose = [&](const char* name, const auto& column) {
    using Element = typename std::decay_t<decltype(column)>::value_type;
    const size_t offset =
        reinterpret_cast<const char*>(&column) - reinterpret_cast<const char*>(&columns);
    views.Set(name, Napi::TypedArrayOf<Element>::New(env, column.size(), memory, offset));
  };
  expose("header", columns.header);
  expose("inos", columns.inos);
  expose("positions", columns.positions);
  expose("nameEnds", columns.name_ends);
  expose("parents", columns.parents);
  expose("slots", columns.slots);
  expose("errors", columns.errors);
  expose("calls", columns.calls);
  expose("bases", columns.bases);
  expose("types", columns.types);
  expose("rawTypes", columns.raw_types);
  expose("roles", columns.roles);
  expose("hasStat", columns.has_stat);
  expose("statIds", columns.stat_ids);
  expose("statNumbers", columns.stat_numbers);
  expose("devs", columns.devs);
  expose("modes", columns.modes);
  expose("sizes", columns.sizes);
  expose("mtimesNs", columns.mtimes_ns);
  expose("ctimesNs", columns.ctimes_ns);
  expose("packedStats", columns.packed_stats);
  return views;
}

Napi::Value show_entries(Napi::Env env, const Batch& batch) {
  Instance& instance = Instance::of(env);
  Columns& columns = columns_of(env, instance);
  const size_t rows = std::min(batch.size(), kBatchSize);
  const Entry* entries = batch.entries.data();

  bool has_extras = false;
  uint32_t size = 0;
  for (size_t row = 0; row < rows; ++row) {
    has_extras |= write_row(columns, row, entries[row], batch.stat(entries[row]));
    size += entries[row].name_size;
    columns.name_ends[row] = size;
  }
  columns.header = {static_cast<uint32_t>(rows), has_extras};

  if (instance.names.size() < size) instance.names.resize(size);
  char* out = instance.names.data();
  for (size_t row = 0; row < rows; ++row) {
    out = std::copy_n(batch.name(entries[row]).data(), entries[row].name_size, out);
  }
  const std::string_view names(instance.names.data(), size);
  if (is_ascii(names)) return ascii_string(env, names);

  // Each name is decoded separately. Otherwise an incomplete UTF-8 sequence at the end of one name
  // could combine with the first bytes of the next.
  std::u16string text;
  text.reserve(size);
  for (size_t row = 0; row < rows; ++row) {
    append_decoded(text, batch.name(entries[row]));
    columns.name_ends[row] = static_cast<uint32_t>(text.size());
  }
  return Napi::String::New(env, text);
}

void show_stat(Napi::Env env, const Stat& stat) {
  write_stat(columns_of(env, Instance::of(env)), 0, stat);
}

// The stat of a failed row is all zeros, which is what its columns are to hold.
void show_stat_rows(Napi::Env env, const StatRows& rows) {
  Columns& columns = columns_of(env, Instance::of(env));
  const size_t count = std::min(rows.size(), kBatchSize);
  columns.header = {static_cast<uint32_t>(count), 0};
  for (size_t row = 0; row < count; ++row) {
    const Result<Stat>& stat = rows[row];
    columns.errors[row] = stat.code();
    columns.devs[row] = stat->st_dev;
    columns.inos[row] = stat->st_ino;
    columns.modes[row] = stat->st_mode;
    columns.sizes[row] = static_cast<double>(stat->st_size);
    columns.mtimes_ns[row] = to_nanoseconds(stat->st_mtim);
    columns.ctimes_ns[row] = to_nanoseconds(stat->st_ctim);
    const PackedStat packed(stat);
    std::memcpy(&columns.packed_stats[row * sizeof packed], &packed, sizeof packed);
  }
}

}  // namespace posix_dirent::binding
