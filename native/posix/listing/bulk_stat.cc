#include "posix/listing/bulk_stat.h"

#include <climits>

#include "posix/files/inspect.h"
#include "posix/paths/held_base.h"
#include "posix/platform/platform.h"

namespace posix_dirent {
namespace {

// Opening and closing a parent costs about as much as it saves this many stats. From a confined
// base, a single stat has to open its parent too.
constexpr size_t kSiblingsWorthAnOpen = 4;

// Whether `path` consists of `parent` and then an ordinary name.
bool is_name_in(std::string_view parent, std::string_view path) {
  if (path.size() <= parent.size() || path.size() >= PATH_MAX) return false;
  const std::string_view name = path.substr(parent.size());
  return path.substr(0, parent.size()) == parent && name.find('/') == std::string_view::npos &&
         !is_dot_or_dot_dot(name);
}

}  // namespace

// The paths of one batch and their rows. It has all that its helper threads use, since they can
// outlast the BulkStat.
class BulkStat::PathBatch {
 public:
  PathBatch(std::string joined, bool follow, StopFlag stop)
      : joined_(std::move(joined)), follow_(follow), stop_(std::move(stop)) {
    std::string_view rest = joined_;
    for (size_t end = 0; (end = rest.find('\0')) != std::string_view::npos;) {
      paths_.push_back(rest.substr(0, end));
      rest.remove_prefix(end + 1);
    }
    rows_.resize(paths_.size(), Error{ECANCELED});
  }

  size_t size() const { return paths_.size(); }
  bool has_relative_path() const { return !std::all_of(paths_.begin(), paths_.end(), is_absolute); }
  void resolve_from(Base base) { base_ = std::move(base); }

  // Fills a range of rows. Several threads may call it at once, for different ranges.
  void stat_range(size_t begin, size_t end) {
    while (begin < end && stop_.check()) {
      const std::string_view parent = split_last(paths_[begin]).parent;
      size_t siblings = 0;
      while (begin + siblings < end && is_name_in(parent, paths_[begin + siblings])) ++siblings;
      const size_t last = begin + std::max<size_t>(siblings, 1);
      if (siblings >= (base_.confined ? 1 : kSiblingsWorthAnOpen)) {
        stat_siblings(begin, last, parent.size());
      } else {
        for (size_t i = begin; i < last; ++i) stat_alone(i);
      }
      begin = last;
    }
  }

  // Call this when no other thread is at work. A confined or very long path needs fds, and the
  // other threads may have had the last ones. Such a path gets another try now.
  StatRows take_rows() {
    for (size_t i = 0; i < size(); ++i) {
      if (is_out_of_fds(rows_[i].code())) stat_alone(i);
    }
    base_ = {};
    return std::move(rows_);
  }

 private:
  // The copy of the base has no owner, whose count of references the threads would contend for.
  Target target(size_t i) const {
    return {Base::at(base_.fd, base_.confined), std::string(paths_[i])};
  }

  void stat_alone(size_t i) {
    if (stop_.check()) rows_[i] = stat_target(target(i), follow_);
  }

  // Looks up the parent once for all the paths, whose names start at `name_start`. Only a plain
  // success is taken from this short cut. Any failure, and any link that is to be followed, is left
  // to `stat_alone`, so that each row has just the outcome of a single stat.
  void stat_siblings(size_t begin, size_t end, size_t name_start) {
    const Result<Location> parent = locate_parent(target(begin));
    for (size_t i = begin; i < end && stop_.check(); ++i) {
      Result<Stat>& row = rows_[i];
      const char* name = &paths_[i][name_start];
      row = parent ? platform::stat_with_birth(parent->fd(), name, AT_SYMLINK_NOFOLLOW)
                   : parent.error();
      if (!row || (follow_ && S_ISLNK(row->st_mode))) stat_alone(i);
    }
  }

  const std::string joined_;
  const bool follow_;
  const StopFlag stop_;
  std::vector<std::string_view> paths_;  // the parts of `joined_`
  Base base_;
  StatRows rows_;
};

Result<StatRows> BulkStat::advance(std::string next, const StopFlag& stop) {
  const std::lock_guard lock(mutex_);
  if (const Status started = run_ ? Ok{} : start(std::exchange(first_batch_, {}), stop); !started) {
    return started.error();
  }
  threads_->finish(std::exchange(run_, nullptr));
  StatRows rows = std::exchange(batch_, nullptr)->take_rows();
  const Status goes_on = next.empty() ? stop.check() : start(std::move(next), stop);
  return goes_on ? Result(std::move(rows)) : goes_on.error();
}

Status BulkStat::start(std::string paths, const StopFlag& stop) {
  if (const Status goes_on = stop.check(); !goes_on) return goes_on;
  const auto batch = std::make_shared<PathBatch>(std::move(paths), follow_, stop);
  if (batch->size() > kBatchSize) return Error{EINVAL};
  if (const Status held = hold_base_if_needed(batch->has_relative_path()); !held) return held;
  batch->resolve_from(base_);
  run_ = threads_->start_over_cores(
      batch->size(),
      [batch, quota = threads_](size_t begin, size_t end) { batch->stat_range(begin, end); });
  batch_ = batch;
  return Ok{};
}

// Opens a base that is given as a path, or the working directory, unless that has been done. The
// working directory is left alone until a path needs it, since the process may lack the permission
// to search it.
Status BulkStat::hold_base_if_needed(bool has_relative_path) {
  if (!base_.path && !(base_.fd == AT_FDCWD && has_relative_path)) return Ok{};
  const Target directory{base_, "."};
  // A single stat would open the base again after ESTALE. Here the base has to stay the same, so an
  // NFS client is made to check it with the server first.
  if (base_.path) refresh_directories(directory);
  Result<Target> held = hold_base(directory);
  if (held) base_ = std::move(held->base);
  return held.error();
}

}  // namespace posix_dirent
