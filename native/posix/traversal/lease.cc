#include "posix/traversal/lease.h"

#include <sys/resource.h>

#include <algorithm>
#include <climits>
#include <vector>

#include "posix/threads/lock.h"

namespace posix_dirent {
namespace {

// The root, the visitor's own, and two steps' worth.
constexpr size_t kLeast = 6;

// Beyond this, more tenants at once would only be waiting for threads.
constexpr rlim_t kLargestLimit = 16384;

std::atomic<size_t> held_count{0};

size_t fd_limit() {
  rlimit limit{};
  if (::getrlimit(RLIMIT_NOFILE, &limit) != 0) return _POSIX_OPEN_MAX;
  return std::min(limit.rlim_cur, kLargestLimit);
}

}  // namespace

// Of the process's limit, a fifth goes to the least that each tenant needs, an eighth to what they
// can use beyond that, and an eighth to the roots of those that have left for a while.
class Landlord final : public pool::Task, public std::enable_shared_from_this<Landlord> {
 public:
  // Never destroyed: the pool's threads may outlive main().
  static Landlord& get() {
    static const auto& landlord = *new std::shared_ptr<Landlord>(std::make_shared<Landlord>());
    return *landlord;
  }

  Status enqueue(Lease& lease, const std::shared_ptr<Tenant>& tenant) {
    const Lock lock = locked(mutex_);
    if (held_.empty()) limit_ = fd_limit();
    const bool must_wait = !waiting_.empty() || !has_vacancy();
    if (const Status watched = must_wait ? ask_to_leave() : Ok{}; !watched) return watched;
    lease.place_ = waiting_.insert(waiting_.end(), {&lease, tenant});
    lease.state_ = Lease::State::kWaiting;
    return must_wait ? Ok{} : admit_first();
  }

  void top_up(Lease& lease, bool pressing) {
    const Lock lock = locked(mutex_);
    if (!waiting_.empty() || lease.state_ != Lease::State::kHeld) return;
    lease.size_ += take_extra(lease.wanted_ - lease.size_);
    // This cannot fail: the caller is one of the pool's threads.
    if (pressing && lease.size_ < lease.wanted_) static_cast<void>(ask_to_leave());
  }

  bool keep_root(Lease& lease) {
    const Lock lock = locked(mutex_);
    lease.keeps_root_ = roots_ < limit_ / 8 && most_tenants_ == SIZE_MAX;
    if (lease.keeps_root_) ++roots_;
    return lease.keeps_root_;
  }

  void release(Lease& lease, bool for_good) {
    const Lock lock = locked(mutex_);
    if (for_good && std::exchange(lease.keeps_root_, false)) --roots_;
    const Lease::State state = std::exchange(lease.state_, Lease::State::kNone);
    if (state == Lease::State::kWaiting) waiting_.erase(lease.place_);
    if (state != Lease::State::kHeld) return;
    extra_ -= lease.size_.exchange(0) - std::min(lease.wanted_, kLeast);
    held_.erase(lease.place_);
    held_count = held_.size();
    if (for_good && held_.empty() && waiting_.empty()) most_tenants_ = SIZE_MAX;
    admit_all();
  }

  void halve_tenants() {
    const Lock lock = locked(mutex_);
    most_tenants_ = std::clamp<size_t>(held_.size() / 2, 1, most_tenants_);
  }

  bool tick() override {
    std::vector<std::shared_ptr<Tenant>> asked;
    Lock lock = locked(mutex_);
    admit_all();
    try {
      for (const Lease::Entry& entry : held_) asked.push_back(entry.tenant);
    } catch (const std::bad_alloc&) {
      // The rest are asked at the next tick.
    }
    const bool goes_on = is_watched_ = !waiting_.empty();
    lock.unlock();
    for (const auto& tenant : asked) tenant->ask_to_leave();
    return goes_on;
  }

 private:
  bool has_vacancy() const {
    return held_.size() < std::clamp<size_t>(limit_ / 5 / kLeast, 1, most_tenants_);
  }

  // At most half of what is left, so that those who come later get some.
  size_t take_extra(size_t wanted) {
    const size_t taken = std::min(wanted, (std::max(limit_ / 8, extra_) - extra_) / 2);
    extra_ += taken;
    return taken;
  }

  Status ask_to_leave() {
    const Status watched = is_watched_ ? Ok{} : pool::watch(shared_from_this());
    is_watched_ = static_cast<bool>(watched);
    return watched;
  }

  // The thread may start before the lease has its size, but then `top_up` waits for this lock.
  Status admit_first() {
    Lease& lease = *waiting_.front().lease;
    if (const Status queued = pool::enqueue(waiting_.front().tenant); !queued) return queued;
    held_.splice(held_.end(), waiting_, waiting_.begin());
    held_count = held_.size();
    lease.state_ = Lease::State::kHeld;
    if (std::exchange(lease.keeps_root_, false)) --roots_;
    lease.size_ = std::min(lease.wanted_, kLeast);
    return Ok{};
  }

  // Whoever cannot be admitted now is tried again at the next tick.
  void admit_all() {
    try {
      while (!waiting_.empty() && has_vacancy() && admit_first()) continue;
    } catch (const std::bad_alloc&) {
      return;
    }
  }

  std::mutex mutex_;  // guards all below
  std::list<Lease::Entry> held_;
  std::list<Lease::Entry> waiting_;
  size_t limit_ = 0;
  size_t most_tenants_ = SIZE_MAX;
  size_t extra_ = 0;
  size_t roots_ = 0;
  bool is_watched_ = false;
};

Status Lease::enqueue(const std::shared_ptr<Tenant>& tenant) {
  return size_ > 0 ? pool::enqueue(tenant) : Landlord::get().enqueue(*this, tenant);
}

size_t Lease::top_up(bool pressing) {
  if (size_ < wanted_) Landlord::get().top_up(*this, pressing);
  return size_;
}

bool Lease::keep_root() { return Landlord::get().keep_root(*this); }

void Lease::release() { Landlord::get().release(*this, false); }

void Lease::end() { Landlord::get().release(*this, true); }

size_t Lease::tenants() { return held_count; }

void Lease::halve_tenants() { Landlord::get().halve_tenants(); }

}  // namespace posix_dirent
