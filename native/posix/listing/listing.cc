#include "posix/listing/listing.h"

#include <climits>

#include "posix/listing/read_ahead.h"
#include "posix/platform/platform.h"

namespace posix_dirent {
namespace {

// The most threads that a listing uses while the file system answers at once. One JavaScript thread
// decodes all the entries, and it cannot keep up with more than a few.
constexpr size_t kMostBusyListingThreads = 4;

// The most threads that a listing uses while they mostly wait for the file system. The other half
// of the pool is left for other calls.
constexpr size_t kMostWaitingListingThreads = kMostThreads / 2;

// Whether `base` is confined and `dir` is that very directory. The answer is also true if the inode
// numbers cannot settle it, since a wrong "no" would allow a stat outside the confined tree.
Result<bool> may_be_confined_base(const Base& base, int dir) {
  if (!base.confined) return false;
  const Result<FileId> base_id = identify(base.fd);
  if (!base_id) return base_id.error();
  const Result<FileId> dir_id = identify(dir);
  if (!dir_id) return dir_id.error();
  if (*dir_id == *base_id) return true;
  // On some file systems a directory's inode number is not stable, and there the difference above
  // proves nothing. Asking for the base's number again reveals such a file system.
  const Result<FileId> base_id_again = identify(base.fd);
  if (!base_id_again) return base_id_again.error();
  return *base_id_again != *base_id;
}

bool listed_entry_needs_stat(const Entry& entry, const ListOptions& options) {
  return options.stat || (options.resolve_unknown && entry.type == DT_UNKNOWN);
}

// Reads the whole directory and puts its entries, in order, in `source.sorted`. The contents of
// `scratch` are overwritten.
Status read_and_sort(ListSource& source, Batch& scratch, const Order& order, const StopFlag& stop) {
  SortedEntries sorted;
  bool any_needs_stat = false;
  for (Rest rest = Rest::kMore; rest == Rest::kMore;) {
    if (!stop.check()) return Error{ECANCELED};
    const Result<Rest> read = source.read(scratch);
    if (!read) return read.error();
    rest = *read;
    sorted.add(scratch);
    for (const Entry& entry : scratch.entries) {
      any_needs_stat |= listed_entry_needs_stat(entry, source.options);
    }
  }
  // From here on, the directory's fd is needed only for stats.
  if (!any_needs_stat) source.stream = {};
  sorted.sort(order);
  source.sorted = std::move(sorted);
  return Ok{};
}

}  // namespace

Result<DirStream> open_stream(const Target& target, bool follow) {
  // Where plain opendir can do the job, it saves two system calls.
  const bool from_cwd = target.base.fd == AT_FDCWD && !target.base.path;
  if (from_cwd && follow && target.path.size() < PATH_MAX) {
    Result<DirStream> stream = DirStream::open(target.path.c_str());
    // On macOS and the BSDs, links can make a short path too long. The resolver copes with that.
    if (stream.code() != ENAMETOOLONG) return stream;
  }
  Result<UniqueFd> dir = open_target(target, kReadDirectory | (follow ? 0 : O_NOFOLLOW));
  if (!dir) return dir.error();
  return DirStream::adopt(*dir);
}

ThreadQuota listing_quota() {
  return {std::min<size_t>(pool::cores, kMostBusyListingThreads), kMostWaitingListingThreads};
}

void stat_batch(int dir, Batch& batch, const ListOptions& options, bool is_confined_base,
                ThreadQuota& threads) {
  const auto needs_stat = [&](const Entry& entry) {
    return listed_entry_needs_stat(entry, options);
  };
  if (std::none_of(batch.entries.begin(), batch.entries.end(), needs_stat)) return;
  if (options.stat) batch.make_room_for_stats();
  threads.spread(batch.size(), [&](size_t i) {
    Entry& entry = batch.entries[i];
    if (!needs_stat(entry)) return;
    const std::string_view name = batch.name(entry);
    if (is_confined_base && name == "..") {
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

Result<Rest> ListSource::read(Batch& batch) {
  batch.clear();
  if (sorted) return sorted->take(batch, kBatchSize);
  return stream.read(batch, {kBatchSize, options.dots});
}

void ListSource::stat(Batch& batch, ThreadQuota& threads) const {
  if (stream) stat_batch(stream.fd(), batch, options, is_confined_base, threads);
}

Result<Listing> Listing::start(const Target& target, const ListOptions& options, const Order& order,
                               const StopFlag& stop) {
  if (!stop.check()) return Error{ECANCELED};
  Result<DirStream> stream = open_stream(target, /*follow=*/true);
  if (!stream) return stream.error();
  // The answer affects only the ".." entry, so a listing without dots does not ask.
  const Result<bool> is_confined_base =
      options.dots ? may_be_confined_base(target.base, stream->fd()) : false;
  if (!is_confined_base) return is_confined_base.error();

  ListSource source{std::move(*stream), {}, options, *is_confined_base};
  Listing listing;
  if (order.key != SortKey::kNone) {
    const Status sorted = read_and_sort(source, listing.current_, order, stop);
    if (!sorted) return sorted.error();
  }
  const Result<Rest> rest = source.read(listing.current_);
  if (!rest) return rest.error();
  if (*rest == Rest::kMore) {
    listing.read_ahead_.reset(ReadAhead::make(std::move(source)));
    listing.read_ahead_->stat(listing.current_);
  } else {
    ThreadQuota threads = listing_quota();
    source.stat(listing.current_, threads);
  }
  return listing;
}

void Listing::CloseReadAhead::operator()(ReadAhead* read_ahead) const { read_ahead->close(); }

Status Listing::take_from_read_ahead(Batch& batch) {
  // The ReadAhead is put back only if more batches follow. So the last batch, a failure and an
  // exception all close the directory.
  auto read_ahead = std::move(read_ahead_);
  const Result<Rest> rest = read_ahead->next(batch);
  if (rest && *rest == Rest::kMore) read_ahead_ = std::move(read_ahead);
  return rest.error();
}

Status Listing::read_next() {
  if (buffered_.empty()) return take_from_read_ahead(current_);
  current_ = std::move(buffered_.front());
  buffered_.pop_front();
  return Ok{};
}

Status Listing::finish_reading(const StopFlag& stop) {
  // A sorted listing that has closed its directory makes no more system calls. Its entries stay in
  // their compact form until they are asked for.
  while (read_ahead_ && read_ahead_->is_directory_open()) {
    if (!stop.check()) return Error{ECANCELED};
    const Status taken = take_from_read_ahead(buffered_.emplace_back());
    if (!taken) return taken;
  }
  return Ok{};
}

}  // namespace posix_dirent
