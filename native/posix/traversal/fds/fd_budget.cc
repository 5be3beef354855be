#include "posix/traversal/fds/fd_budget.h"

#include <sys/resource.h>

#include <algorithm>
#include <climits>
#include <utility>

#include "posix/threads/lock.h"

namespace posix_dirent {
namespace {

// A part of the process's fd limit.
struct Fraction {
  size_t numerator;
  size_t denominator;

  size_t of(size_t limit) const { return limit * numerator / denominator; }
};

// Active shares may take 3/10 of the limit and parked ones 3/16, which together is below a half.
constexpr Fraction kForActiveShares{3, 10};

// An active share grows only while all of them together are below this. The rest of their part is
// left for shares that start later, and that need only their least.
constexpr Fraction kForGrowth{1, 6};

// A parked traversal may keep fds while the budget has room. The more it costs to close a
// directory, the more room there is for it. Idle directories are cheap to reopen. The root has to
// be found by its path, which may have changed. Half-read directories must be read to the end
// before closing.
constexpr Fraction kForIdleDirectories{1, 16};
constexpr Fraction kForRoots{2, 16};
constexpr Fraction kForHalfReadDirectories{3, 16};

// An active share starts with the fds for the root, the spare one, and two steps of two each.
constexpr size_t kLeastShare = 6;

// A higher limit is taken to be this one. More active traversals would only wait for threads.
constexpr rlim_t kHighestLimit = 16384;

size_t read_fd_limit() {
  rlimit limit{};
  if (::getrlimit(RLIMIT_NOFILE, &limit) != 0) return _POSIX_OPEN_MAX;
  return std::min(limit.rlim_cur, kHighestLimit);
}

}  // namespace

// The totals of all shares in the process.
class FdBudget {
 public:
  // The budget is never destroyed, because the pool's threads may outlive main().
  static FdBudget& get() {
    static FdBudget& budget = *new FdBudget();
    return budget;
  }

  // Activates the shares at the front of the line that fit, and requests a thread for each. One
  // share is always let in, however low the limit is.
  Status admit() {
    for (; !line.empty(); line.pop_front()) {
      FdShare& share = *line.front();
      const size_t size = std::max(std::min(share.wanted_, kLeastShare), share.kept_fds_);
      if (active_fds > 0 && active_fds + size > kForActiveShares.of(limit)) break;
      share.active_fds_ = size;
      active_fds += size;
      if (const Status queued = pool::enqueue(std::exchange(share.request_, {})); !queued) {
        active_fds -= share.active_fds_.exchange(0);
        line.pop_front();
        return queued;
      }
      kept_fds -= std::exchange(share.kept_fds_, 0);
    }
    return Ok{};
  }

  std::atomic<size_t> shares{0};

  Mutex mutex;  // guards everything below
  std::list<FdShare*> line;
  size_t limit = 0;  // the process's, which is read again whenever no share is active
  size_t active_fds = 0;
  size_t kept_fds = 0;
};

FdShare::FdShare(size_t wanted) : wanted_(std::max<size_t>(wanted, 1)) { ++FdBudget::get().shares; }

FdShare::~FdShare() {
  deactivate();
  FdBudget& budget = FdBudget::get();
  const Lock lock(budget.mutex);
  budget.kept_fds -= kept_fds_;
  --budget.shares;
}

bool FdShare::exists_elsewhere() { return FdBudget::get().shares > 1; }

Status FdShare::enqueue(pool::Request request) {
  if (is_active()) return pool::enqueue(std::move(request));
  FdBudget& budget = FdBudget::get();
  const Lock lock(budget.mutex);
  if (budget.active_fds == 0) budget.limit = read_fd_limit();
  position_ = budget.line.insert(budget.line.end(), this);
  request_ = std::move(request);
  return budget.admit();
}

// A share takes at most half of what is left at a time, so that others can grow too. It takes
// nothing while others are waiting in line.
size_t FdShare::grow() {
  if (active_fds_ >= wanted_) return active_fds_;
  FdBudget& budget = FdBudget::get();
  const Lock lock(budget.mutex);
  const size_t left = std::max(kForGrowth.of(budget.limit), budget.active_fds) - budget.active_fds;
  const size_t more = budget.line.empty() ? std::min(wanted_ - active_fds_, left / 2) : 0;
  budget.active_fds += more;
  return active_fds_ += more;
}

size_t FdShare::keep(size_t open, size_t half_read) {
  if (open == 0) return 0;
  FdBudget& budget = FdBudget::get();
  const Lock lock(budget.mutex);
  const auto fits = [&](size_t count, Fraction part) {
    return budget.kept_fds + count <= part.of(budget.limit);
  };
  // The root may be one of the half-read directories, so this is an upper bound.
  const size_t costly = std::min(open, half_read + 1);
  if (fits(open, kForIdleDirectories)) {
    kept_fds_ = open;
  } else {
    kept_fds_ = fits(costly, half_read > 0 ? kForHalfReadDirectories : kForRoots) ? costly : 0;
  }
  budget.kept_fds += kept_fds_;
  return kept_fds_;
}

void FdShare::deactivate() {
  FdBudget& budget = FdBudget::get();
  const Lock lock(budget.mutex);
  if (!std::exchange(request_, {}).empty()) budget.line.erase(position_);
  budget.active_fds -= active_fds_.exchange(0);
  // This fails only if the pool has no thread at all. But a line forms only behind an active share,
  // and as long as there is one of those, the pool has at least its monitor.
  static_cast<void>(budget.admit());
}

}  // namespace posix_dirent
