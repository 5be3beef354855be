#include "posix/listing.h"

#include <climits>

#include "posix/platform.h"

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

}  // namespace

Result<DirStream> open_stream(const Target& target, bool follow) {
  const bool from_cwd = target.base.fd == AT_FDCWD && !target.base.path;
  if (from_cwd && follow && target.path.size() < PATH_MAX) {
    return DirStream::open(target.path.c_str());
  }
  Result<UniqueFd> dir = open_target(target, kReadDirectory | (follow ? 0 : O_NOFOLLOW));
  if (!dir) return dir.error();
  return DirStream::adopt(*dir);
}

void inspect_entries(int dir, Batch& batch, size_t first, const ListOptions& options,
                     bool at_boundary) {
  for (size_t index = first; index < batch.size(); ++index) {
    Entry& entry = batch.entries[index];
    if (!options.stat && !(options.resolve_unknown && entry.type == DT_UNKNOWN)) continue;
    const std::string_view name = batch.name(entry);
    if (at_boundary && name == "..") {
      entry.type = DT_DIR;
      if (options.stat) entry.error = {EXDEV, Call::kLstat};
      continue;
    }
    const Result<Stat> stat = platform::stat_with_birth(dir, name.data(), AT_SYMLINK_NOFOLLOW);
    if (!stat) {
      entry.error = stat.error().during(Call::kLstat);
      continue;
    }
    // d_type can be wrong: it knows nothing of what is mounted over the entry.
    entry.type = type_of(*stat);
    if (options.stat) batch.set_stat(entry, *stat);
  }
}

Result<Listing> Listing::start(const Target& target, const ListOptions& options, const Order& order,
                               size_t limit, const StopFlag& stop) {
  if (stop && *stop) return Error{ECANCELED};
  Result<DirStream> stream = open_stream(target, true);
  if (!stream) return stream.error();
  const Result<bool> at_boundary = options.dots ? is_boundary(target.base, stream->fd()) : false;
  if (!at_boundary) return at_boundary.error();

  Listing listing;
  listing.stream_ = std::move(*stream);
  listing.options_ = options;
  listing.at_boundary_ = *at_boundary;
  const Status read = listing.read_next(order.key == SortKey::kNone ? limit : SIZE_MAX, stop);
  if (!read) return read.error();
  sort(listing.part_, order);
  return listing;
}

Status Listing::read_next(size_t limit, const StopFlag& stop) {
  DirStream stream = std::move(stream_);
  part_.clear();
  while (part_.size() < limit) {
    if (stop && *stop) return Error{ECANCELED};
    const size_t first = part_.size();
    const Result<Rest> rest = stream.read(part_, {first + kBatchSize, options_.dots});
    if (!rest) return rest.error();
    inspect_entries(stream.fd(), part_, first, options_, at_boundary_);
    if (*rest == Rest::kNone) return Ok{};
  }
  stream_ = std::move(stream);
  return Ok{};
}

}  // namespace posix_dirent
