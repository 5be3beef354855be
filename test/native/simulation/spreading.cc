#include "spreading.h"

#include <algorithm>
#include <vector>

#include "posix/threads/quota.h"
#include "threads.h"

namespace simulation {
namespace {

using posix_dirent::ThreadQuota;

void spread_once(ThreadQuota& quota, size_t most_threads) {
  std::vector<int> calls(10 + below(60));
  size_t under_way = 0;
  quota.spread(calls.size(), [&](size_t i) {
    require(++under_way <= most_threads, "a spread keeps within its threads");
    // A limit of one sends every helper away, and a higher one lets new ones join.
    if (one_in(5)) quota.keep_within(any_of<size_t>({1, 1, 2, most_threads}));
    sleep(Time(any_of({100, 2000, 2000, 9000})));
    ++calls.at(i);
    --under_way;
  });
  require(under_way == 0, "a spread returns only when its lookups have ended");
  require(std::count(calls.begin(), calls.end(), 1) == static_cast<long>(calls.size()),
          "a spread makes each lookup once");
  require(quota.count() == 1, "a spread gives its threads back");
}

// Holds each thread that it is given for a while.
struct Sleeper : posix_dirent::pool::Task {
  explicit Sleeper(ThreadQuota& lender) : quota(lender) {}

  void work(posix_dirent::pool::Turn&) override {
    sleep(Time(below(30'000)));
    quota.give_back();
  }

  ThreadQuota& quota;
};

void borrow_at_random(ThreadQuota& quota, size_t most_threads) {
  const auto sleeper = std::make_shared<Sleeper>(quota);
  for (int round = 0; round < 30; ++round) {
    const size_t limit = 1 + below(most_threads + 1);
    quota.keep_within(limit);
    quota.adapt_to(one_in(2) ? posix_dirent::Pace::kBlocked : posix_dirent::Pace::kBusy);
    const size_t before = quota.count();
    const bool has_room = before < std::min(limit, most_threads);
    if (one_in(2)) {
      require(quota.borrow_urgently(sleeper) == has_room, "urgent work gets all the threads");
    } else {
      require(!quota.borrow(sleeper) || has_room, "a call borrows only within its limits");
    }
    sleep(Time(below(5000)));
  }
  wait_until([&] { return quota.count() == 1; });
}

}  // namespace

void check_spreading() {
  const size_t most_threads = 2 + below(3);
  ThreadQuota quota(1, most_threads);
  for (int round = 0; round < 3; ++round) spread_once(quota, most_threads);
  borrow_at_random(quota, most_threads);
}

}  // namespace simulation
