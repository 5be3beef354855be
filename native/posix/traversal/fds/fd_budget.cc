#include "posix/traversal/fds/fd_budget.h"

#include <sys/resource.h>

#include <algorithm>
#include <climits>

#include "posix/threads/lock.h"

namespace posix_dirent {

class FdBudget {
 public:
  // Never destroyed: the pool's threads may outlive main().
  static FdBudget& get() {
    static FdBudget& budget = *new FdBudget();
    return budget;
  }

  // Activates those at the front of the line that fit.
  Status admit() {
    for (; !line.empty(); line.pop_front()) {
      FdShare& share = *line.front();
      const size_t size = std::max(std::min(share.wanted_, kLeast), share.kept_);
      if (active > 0 && active + size > limit * 3 / 10) break;
      active += share.active_ = size;
      if (const Status queued = pool::enqueue(std::exchange(share.request_, {})); !queued) {
        active -= share.active_.exchange(0);
        line.pop_front();
        return queued;
      }
      kept -= std::exchange(share.kept_, 0);
    }
    return Ok{};
  }

  static size_t read_limit() {
    // Beyond this, more active traversals would only be waiting for threads.
    constexpr rlim_t kLargest = 16384;
    rlimit limit{};
    if (::getrlimit(RLIMIT_NOFILE, &limit) != 0) return _POSIX_OPEN_MAX;
    return std::min(limit.rlim_cur, kLargest);
  }

  // The root, the visitor's own, and two steps' worth.
  static constexpr size_t kLeast = 6;

  std::atomic<size_t> shares{0};

  Mutex mutex;  // guards all below
  std::list<FdShare*> line;
  size_t limit = 0;
  size_t active = 0;
  size_t kept = 0;
};

FdShare::FdShare(size_t wanted) : wanted_(std::max<size_t>(wanted, 1)) { ++FdBudget::get().shares; }

FdShare::~FdShare() {
  deactivate();
  FdBudget& budget = FdBudget::get();
  const Lock lock(budget.mutex);
  budget.kept -= kept_;
  --budget.shares;
}

bool FdShare::has_company() { return FdBudget::get().shares > 1; }

Status FdShare::enqueue(pool::Request request) {
  if (is_active()) return pool::enqueue(std::move(request));
  FdBudget& budget = FdBudget::get();
  const Lock lock(budget.mutex);
  if (budget.active == 0) budget.limit = FdBudget::read_limit();
  place_ = budget.line.insert(budget.line.end(), this);
  request_ = std::move(request);
  return budget.admit();
}

// By half of what is left at most, so that those who come later get some.
size_t FdShare::grow() {
  if (active_ >= wanted_) return active_;
  FdBudget& budget = FdBudget::get();
  const Lock lock(budget.mutex);
  const size_t left = std::max(budget.limit / 6, budget.active) - budget.active;
  const size_t more = budget.line.empty() ? std::min(wanted_ - active_, left / 2) : 0;
  budget.active += more;
  return active_ += more;
}

// The dearer a directory is to close, the larger the part of the limit that it may be kept from.
size_t FdShare::keep(size_t open, size_t unfinished) {
  if (open == 0) return 0;
  FdBudget& budget = FdBudget::get();
  const Lock lock(budget.mutex);
  const auto fits = [&](size_t count, size_t sixteenths) {
    return budget.kept + count <= budget.limit * sixteenths / 16;
  };
  const size_t least = std::min(open, unfinished + 1);
  kept_ = fits(open, 1) ? open : fits(least, unfinished > 0 ? 3 : 2) ? least : 0;
  budget.kept += kept_;
  return kept_;
}

void FdShare::deactivate() {
  FdBudget& budget = FdBudget::get();
  const Lock lock(budget.mutex);
  if (!std::exchange(request_, {}).empty()) budget.line.erase(place_);
  budget.active -= active_.exchange(0);
  // There is a line only behind an active share, which the monitor ticks. So the pool has a thread.
  static_cast<void>(budget.admit());
}

}  // namespace posix_dirent
