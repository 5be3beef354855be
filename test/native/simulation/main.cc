// Runs the real engine under tiny thresholds, with several traversals and listings at once. A seed
// chooses their trees and options, and the order of all steps, pulls, pauses, answers, stops,
// shortages and changes to the trees.
//
// usage: simulation FIRST_SEED COUNT
#include <sys/wait.h>

#include <cstdio>
#include <filesystem>
#include <list>

#include "consumer.h"
#include "spreading.h"

namespace simulation {
namespace {

using namespace posix_dirent;
using std::chrono::milliseconds;
namespace fs = std::filesystem;

std::list<Consumer> consumers;

void check_bounds() {
  size_t shared_fds = 0;
  for (const Consumer& consumer : consumers) {
    consumer.check_bounds();
    if (consumer.polls) shared_fds += consumer.slot.fds;
  }
  require(shared_fds <= files.fd_limit / 2, "traversals leave half of the fds to the process");
}

// Some consumers pause, and one traversal may be stuck, until all the others have ended. Some
// have one call stall for a while.
void make_obstacles() {
  const auto others_have_ended = [obstacles = std::make_shared<std::set<const Consumer*>>()](
                                     const Consumer& obstacle) -> std::function<bool()> {
    obstacles->insert(&obstacle);
    return [obstacles] {
      return std::all_of(consumers.begin(), consumers.end(), [&](const Consumer& consumer) {
        return consumer.has_ended || obstacles->count(&consumer) != 0;
      });
    };
  };
  for (Consumer& consumer : consumers) {
    if (one_in(5)) consumer.pauses_until = others_have_ended(consumer);
    if (one_in(3)) consumer.slot.stall = milliseconds(400);
  }
  // Under a lower limit, one traversal's fds are all that there are.
  if (files.fd_limit >= 64 && one_in(4)) {
    consumers.front().slot.stuck_until = others_have_ended(consumers.front());
  }
}

// What a traversal could have now shows whether those before it gave everything back.
void check_budget_is_free() {
  struct Idle : pool::Task {
    void work(pool::Turn&) override {}
  };
  files.fd_limit = 1600;
  FdShare share(files.fd_limit);
  require(share.enqueue({std::make_shared<Idle>()}).code() == 0, "a share can be had");
  require(share.grow() > 100 && share.keep(300, 299) == 300, "the whole budget is free in the end");
}

void play() {
  pool::cores = 1 + below(2);
  if (one_in(20)) return check_spreading();
  world.is_calm = one_in(4);
  world.is_tight = !world.is_calm && one_in(4);
  world.consumers = world.is_tight ? 1 : 1 + below(one_in(3) ? 2 : kMostTraversals);
  files.fd_limit = world.is_calm_for_one() || world.is_tight ? 256 : any_of({32, 32, 64, 128, 256});
  std::optional<FdShare> company;
  world.has_company = one_in(2);
  if (world.has_company) company.emplace(1);
  world.has_shortage = world.is_tight || (!world.is_calm && one_in(3));
  for (size_t i = 0; i < world.consumers; ++i) consumers.emplace_back(i);
  world.is_calm ? end_preemption() : make_obstacles();
  files.delays_every_call = world.is_calm;
  if (world.is_tight) {
    files.shortage_ends = Time::max();
    files.fds_left = consumers.front().least_fds();
  } else if (world.has_shortage) {
    files.shortage_begins = now() + Time(below(60'000));
    files.shortage_ends = files.shortage_begins + milliseconds(any_of({1, 30, 30, 1500}));
    files.fds_left = any_of({0, 2, 5, 9});
  }
  files.check = check_bounds;
  files.is_watched = true;
  for (Consumer& consumer : consumers) start_thread([&consumer] { consumer.consume(); });
  wait_until(is_last_thread);
  for (const Consumer& consumer : consumers) consumer.check_afterwards();
  check_budget_is_free();
}

// In a process of its own, so that no seed inherits another's pool. Returns whether it passed.
bool try_seed(uint64_t seed, bool shows_order) {
  std::fflush(stdout);
  const pid_t child = ::fork();
  if (child == 0) {
    const uint64_t order = run(seed, play);
    if (shows_order) std::printf("The order's digest is %lx.\n", order);
    std::fflush(stdout);
    std::_Exit(0);
  }
  int status = 0;
  require(child > 0 && ::waitpid(child, &status, 0) == child, "a seed can be run");
  if (status != 0) std::printf(" with seed %lu (status %d).\n", seed, status);
  fs::remove_all(world.sandbox + "/own");
  return status == 0;
}

size_t try_seeds(uint64_t first, uint64_t count) {
  const fs::path parent = fs::exists("/dev/shm") ? "/dev/shm" : fs::temp_directory_path();
  std::string& sandbox = world.sandbox = parent / "posix-dirent-simulation-XXXXXX";
  require(::mkdtemp(sandbox.data()) != nullptr, "a temporary directory can be made");
  for (size_t i = 0; i < all_trees().size(); ++i) {
    plant(sandbox + "/" + std::to_string(i), all_trees()[i]);
  }
  small_trees();  // made once, and not by each seed
  for (size_t i = 0; i < kMostTraversals; ++i) {
    fs::create_directory_symlink(".", sandbox + "/slot" + std::to_string(i));
  }
  size_t failed = 0;
  for (uint64_t seed = first; seed < first + count; ++seed) failed += !try_seed(seed, count == 1);
  fs::remove_all(sandbox);
  return failed;
}

}  // namespace
}  // namespace simulation

int main(int count, char** arguments) try {
  simulation::require(count == 3, "the first seed and a count are given");
  const uint64_t seeds = std::stoull(arguments[2]);
  const size_t failed = simulation::try_seeds(std::stoull(arguments[1]), seeds);
  std::printf("%lu of %lu seeds pass.\n", seeds - failed, seeds);
  return failed == 0 ? 0 : 1;
} catch (const std::exception& error) {
  simulation::require(false, error.what());
}
