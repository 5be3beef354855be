#include "posix/listing/listing.h"

#include <climits>

#include "posix/listing/read_ahead.h"
#include "posix/platform/platform.h"

namespace posix_dirent {
namespace {

Result<bool> is_boundary(const Base& base, int dir) {
  if (!base.confined) return false;
  const Result<FileId> boundary = identify(base.fd);
  if (!boundary) return boundary.error();
  const Result<FileId> id = identify(dir);
  if (!id) return id.error();
  if (*id == *boundary) return true;
  // Different numbers prove nothing on a file system that changes them.
  const Result<FileId> again = identify(base.fd);
  if (!again) return again.error();
  return *again != *boundary;
}

bool needs_inspection(const Entry& entry, const ListOptions& options) {
  return options.stat || (options.resolve_unknown && entry.type == DT_UNKNOWN);
}

// Reads the whole directory into `source.sorted`, through `batch`.
Status read_and_sort(ListSource& source, Batch& batch, const Order& order, const StopFlag& stop) {
  SortedEntries sorted;
  bool inspects = false;
  for (Result<Rest> rest = Rest::kMore; *rest == Rest::kMore;) {
    rest = stop.check() ? source.fetch(batch) : Error{ECANCELED};
    if (!rest) return rest.error();
    sorted.add(batch);
    for (const Entry& entry : batch.entries) inspects |= needs_inspection(entry, source.options);
  }
  if (!inspects) source.stream = {};
  sorted.sort(order);
  source.sorted = std::move(sorted);
  return Ok{};
}

}  // namespace

Result<DirStream> open_stream(const Target& target, bool follow) {
  const bool from_cwd = target.base.fd == AT_FDCWD && !target.base.path;
  if (from_cwd && follow && target.path.size() < PATH_MAX) {
    Result<DirStream> stream = DirStream::open(target.path.c_str());
    if (stream.code() != ENAMETOOLONG) return stream;
  }
  Result<UniqueFd> dir = open_target(target, kReadDirectory | (follow ? 0 : O_NOFOLLOW));
  if (!dir) return dir.error();
  return DirStream::adopt(*dir);
}

// More than a few cannot keep up with JavaScript, unless they wait.
ThreadQuota listing_quota() { return {std::min<size_t>(pool::cores, 4), kMostThreads / 2}; }

void inspect_entries(int dir, Batch& batch, const ListOptions& options, bool at_boundary,
                     ThreadQuota& threads) {
  const auto is_due = [&](const Entry& entry) { return needs_inspection(entry, options); };
  if (std::none_of(batch.entries.begin(), batch.entries.end(), is_due)) return;
  if (options.stat) batch.make_room_for_stats();
  threads.spread(batch.size(), [&](size_t i) {
    Entry& entry = batch.entries[i];
    if (!is_due(entry)) return;
    const std::string_view name = batch.name(entry);
    if (at_boundary && name == "..") {
      entry.type = DT_DIR;
      if (options.stat) entry.error = kLeadsOut.during(Call::kLstat);
      return;
    }
    const Result<Stat> stat = platform::stat_with_birth(dir, name.data(), AT_SYMLINK_NOFOLLOW);
    if (!stat) {
      entry.error = stat.error().during(Call::kLstat);
    } else if (options.stat) {
      batch.put_stat(i, *stat);
    } else {
      entry.type = type_of(*stat);
    }
  });
}

Result<Rest> ListSource::fetch(Batch& batch) {
  batch.clear();
  if (sorted) return sorted->take(batch, kBatchSize) ? Rest::kMore : Rest::kNone;
  return stream.read(batch, {kBatchSize, options.dots});
}

void ListSource::inspect(Batch& batch, ThreadQuota& threads) const {
  if (stream) inspect_entries(stream.fd(), batch, options, at_boundary, threads);
}

Result<Listing> Listing::start(const Target& target, const ListOptions& options, const Order& order,
                               const StopFlag& stop) {
  if (!stop.check()) return Error{ECANCELED};
  Result<DirStream> stream = open_stream(target, true);
  if (!stream) return stream.error();
  const Result<bool> at_boundary = options.dots ? is_boundary(target.base, stream->fd()) : false;
  if (!at_boundary) return at_boundary.error();

  ListSource source{std::move(*stream), {}, options, *at_boundary};
  Listing listing;
  if (order.key != SortKey::kNone) {
    const Status sorted = read_and_sort(source, listing.part_, order, stop);
    if (!sorted) return sorted.error();
  }
  const Result<Rest> rest = source.fetch(listing.part_);
  if (!rest) return rest.error();
  if (*rest == Rest::kMore) {
    listing.rest_.reset(ReadAhead::make(std::move(source)));
    listing.rest_->inspect(listing.part_);
  } else {
    ThreadQuota threads = listing_quota();
    source.inspect(listing.part_, threads);
  }
  return listing;
}

void Listing::Close::operator()(ReadAhead* rest) const { rest->close(); }

Status Listing::read_into(Batch& batch) {
  auto rest = std::move(rest_);
  const Result<Rest> read = rest->next(batch);
  if (read && *read == Rest::kMore) rest_ = std::move(rest);
  return read.error();
}

Status Listing::read_next() {
  if (held_.empty()) return read_into(part_);
  part_ = std::move(held_.front());
  held_.pop_front();
  return Ok{};
}

Status Listing::finish_reading(const StopFlag& stop) {
  while (rest_ && rest_->uses_directory()) {
    const Status read = stop.check() ? read_into(held_.emplace_back()) : Error{ECANCELED};
    if (!read) return read;
  }
  return Ok{};
}

}  // namespace posix_dirent
