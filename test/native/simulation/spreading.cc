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

}  // namespace

void check_spreading() {
  const size_t most_threads = 2 + below(3);
  ThreadQuota quota(1, most_threads);
  for (int round = 0; round < 3; ++round) spread_once(quota, most_threads);
}

}  // namespace simulation
