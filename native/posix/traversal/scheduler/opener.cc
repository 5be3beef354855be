#include "posix/traversal/scheduler/opener.h"

#include "posix/traversal/common/vanishing.h"

namespace posix_dirent {
namespace {

// A read goes on until it has this many entries. Its last system call can add as many again, so
// the result is about one batch.
constexpr size_t kEntriesPerRead = kBatchSize / 2;

Rest take_sorted(Node& dir, Batch& entries) {
  const Rest rest = dir.sorted->take(entries, kBatchSize);
  if (rest == Rest::kNone) dir.sorted.reset();
  return rest;
}

Error blame_opendir_by_default(Error error) {
  return error.call == Call::kUnnamed ? error.during(Call::kOpendir) : error;
}

}  // namespace

Opener::Opener(Visitor& visitor, Root& root)
    : visitor_(visitor),
      root_(root),
      order_(visitor.needs().order),
      loop_guard_(visitor.context, !visitor.root().base.confined) {}

Opening Opener::open(Node& dir, Result<int> parent, FirstRead& first) {
  using Outcome = Opening::Outcome;
  Result<Entering> entering = parent.error();
  if (parent) {
    entering = dir.is_root() ? open_once(dir, -1, first) : open_subdirectory(dir, *parent, first);
  }
  if (entering) return {*entering == Entering::kEnter ? Outcome::kEntered : Outcome::kSkipped};
  if (entering.code() == kVanished) return {Outcome::kVanished};
  if (entering.code() == kRootLost) return {Outcome::kWithoutRoot, root_.loss()};
  return {Outcome::kFailed, blame_opendir_by_default(entering.error())};
}

Result<Entering> Opener::open_subdirectory(Node& dir, int parent, FirstRead& first) {
  const Result<Entering> before = visitor_.before_open(dir, parent);
  if (!before || *before == Entering::kSkip) return before;

  const Result<Entering> opened =
      unless_vanished(visitor_, dir, parent, [&] { return open_once(dir, parent, first); });
  if (opened || is_out_of_fds(opened.code()) || dir.is_loop) return opened;

  const Result<Entering> after = visitor_.after_failed_open(dir, parent);
  return !after || *after == Entering::kSkip ? after : opened;
}

// Makes every call on the directory up to its first entry. A new call belongs in here, where its
// failure is classified like that of all the others.
Result<Entering> Opener::open_once(Node& dir, int parent, FirstRead& first) {
  Result<UniqueFd> fd = dir.is_root() ? root_.open() : open_fd(dir, parent);
  if (!fd) return blame_opendir_by_default(fd.error());
  const Result<Entering> entering = visitor_.after_open(dir, fd->get());
  if (!entering || *entering == Entering::kSkip) return entering;

  first.reader = platform::DirReader(std::move(*fd));
  first.rest = read(dir, first.reader, first.entries);
  // Until it has given an entry, a subdirectory can still be exchanged for its successor. Any other
  // failure of a listing is classified when the directory is left.
  if (says_removed(dir.failure.code) && first.entries.empty() && !dir.is_root()) {
    first.reader = {};
    return std::exchange(dir.failure, {});
  }
  return Entering::kEnter;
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
  if (dir.sorted && dir.sorted->is_sorted()) return take_sorted(dir, entries);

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
  if (rest == Rest::kMore) return rest;
  dir.sorted->sort(order_);
  return take_sorted(dir, entries);
}

}  // namespace posix_dirent
