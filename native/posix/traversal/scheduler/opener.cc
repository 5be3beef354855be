#include "posix/traversal/scheduler/opener.h"

#include "posix/traversal/common/vanishing.h"

namespace posix_dirent {
namespace {

// A read goes on until it has this many entries. Its last system call can add as many again, so
// the result is about one batch.
constexpr size_t kEntriesPerRead = kBatchSize / 2;

Opened skipped() { return {{Opening::Outcome::kSkipped}}; }

Error blame_opendir_by_default(Error error) {
  return error.call == Call::kUnnamed ? error.during(Call::kOpendir) : error;
}

}  // namespace

Opener::Opener(Visitor& visitor, Root& root)
    : visitor_(visitor),
      root_(root),
      order_(visitor.needs().order),
      loop_guard_(visitor.context, !visitor.root().base.confined) {}

Opened Opener::open(Node& dir, Result<int> parent, Batch& entries) {
  Result<Opened> opened = parent.error();
  if (parent) {
    opened = dir.is_root() ? open_once(dir, -1, entries) : open_subdirectory(dir, *parent, entries);
  }
  if (opened) return std::move(*opened);
  if (opened.code() == kVanished) return {{Opening::Outcome::kVanished}};
  if (opened.code() == kRootLost) return {{Opening::Outcome::kWithoutRoot, root_.loss()}};
  return {{Opening::Outcome::kFailed, blame_opendir_by_default(opened.error())}};
}

Result<Opened> Opener::open_subdirectory(Node& dir, int parent, Batch& entries) {
  Result<Entering> entering = visitor_.before_open(dir, parent);
  if (!entering) return entering.error();
  if (*entering == Entering::kSkip) return skipped();

  Result<Opened> opened =
      unless_vanished(visitor_, dir, parent, [&] { return open_once(dir, parent, entries); });
  if (opened || is_out_of_fds(opened.code()) || dir.is_loop) return opened;

  entering = visitor_.after_failed_open(dir, parent);
  if (!entering) return entering.error();
  return *entering == Entering::kSkip ? skipped() : std::move(opened);
}

// Makes every call on the directory up to its first entry. A new call belongs in here, where its
// failure is classified like that of all the others.
Result<Opened> Opener::open_once(Node& dir, int parent, Batch& entries) {
  Result<UniqueFd> fd = dir.is_root() ? root_.open() : open_fd(dir, parent);
  if (!fd) return blame_opendir_by_default(fd.error());
  const Result<Entering> entering = visitor_.after_open(dir, fd->get());
  if (!entering) return entering.error();
  if (*entering == Entering::kSkip) return skipped();

  Opened opened{{Opening::Outcome::kEntered}, platform::DirReader(std::move(*fd))};
  opened.rest = read(dir, opened.reader, entries);
  // Until it has given an entry, a subdirectory can still be exchanged for its successor. Any other
  // failure of a listing is classified when the directory is left.
  const bool has_entries = !entries.empty() || dir.sorted;
  if (may_have_vanished(dir.failure.code) && !has_entries && !dir.is_root()) {
    return std::exchange(dir.failure, {});
  }
  return opened;
}

Result<UniqueFd> Opener::open_fd(Node& dir, int parent) {
  const Status is_finite = dir.is_loop ? Error{ELOOP} : loop_guard_.check(dir, parent);
  if (!is_finite) return is_finite.error();
  Result<UniqueFd> fd = visitor_.open(dir, parent);
  dir.id.reset();
  if (!fd || !FdCache::needs_id(dir)) return fd;
  const Result<platform::DirectoryId> id = platform::directory_id(fd->get());
  if (!id) return id.error();
  dir.id = *id;
  return fd;
}

Rest Opener::read(Node& dir, platform::DirReader& reader, Batch& entries) const {
  entries.clear();
  if (visitor_.context.stopping) return Rest::kNone;
  const Result<Rest> read = reader.read(entries, kEntriesPerRead);
  dir.failure = read.error();
  const Rest rest = read ? *read : Rest::kNone;
  if (order_.key == SortKey::kNone) return rest;

  if (!dir.sorted && rest == Rest::kNone) {
    sort(entries, order_);
    return rest;
  }
  if (!dir.sorted) dir.sorted = std::make_unique<SortedEntries>();
  dir.sorted->add(entries);
  entries.clear();
  if (rest == Rest::kNone) dir.sorted->sort(order_);
  return rest;
}

}  // namespace posix_dirent
