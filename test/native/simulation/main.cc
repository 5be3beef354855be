// Runs the real engine under tiny thresholds, with several traversals at once. A seed chooses their
// trees and options, and the order of all steps, pulls, pauses, answers, stops and shortages.
//
// usage: simulation FIRST_SEED COUNT
#include <sys/wait.h>

#include <cstdio>
#include <filesystem>
#include <fstream>
#include <list>
#include <map>
#include <set>

#include "files.h"
#include "posix/traversal/remover.h"
#include "posix/traversal/traversal.h"
#include "posix/traversal/usage.h"
#include "posix/traversal/walker.h"

namespace simulation {
namespace {

using namespace posix_dirent;
using std::chrono::milliseconds;
namespace fs = std::filesystem;

// A tree, as its paths. Those of files end in 'f', and a directory that ends in 'p' is pruned.
using Paths = std::multiset<std::string>;

std::string sandbox;
std::vector<Paths> trees;

// A chain of `levels` directories that ends in a bush of `width`, each with `file_count` files.
Paths shape(int levels, int width, int file_count) {
  Paths paths;
  std::string path;
  for (int level = 0; level < levels; ++level) paths.insert(path += "/d" + std::to_string(level));
  for (int i = 0; i < width; ++i) {
    const std::string branch = path + "/b" + std::to_string(i) + (i % 3 == 2 ? "p" : "");
    paths.insert(branch);
    for (int j = 0; j < file_count; ++j) paths.insert(branch + "/" + std::to_string(j) + "f");
  }
  return paths;
}

Paths comb(int levels) {
  Paths paths = shape(levels, 0, 0);
  for (const std::string& path : shape(levels, 0, 0)) paths.insert({path + "s", path + "f"});
  return paths;
}

void plant(const std::string& root, const Paths& paths) {
  fs::create_directory(root);
  for (const std::string& path : paths) {
    if (path.back() == 'f') {
      require(std::ofstream(root + path).good(), "a file can be made");
    } else {
      fs::create_directory(root + path);
    }
  }
}

// One traversal, and a thread that pulls it as lib/ does.
class Consumer {
 public:
  enum class Kind : uint8_t { kWalk, kUsage, kRemoval };

  explicit Consumer(size_t index) : slot(files.slots.at(index)) {
    const size_t tree = below(kind_ == Kind::kRemoval ? 2 : trees.size());
    const std::string name =
        kind_ == Kind::kRemoval ? "victim" + std::to_string(index) : std::to_string(tree);
    root_ = sandbox + "/slot" + std::to_string(index) + "/" + name;
    if (kind_ == Kind::kRemoval) plant(root_, trees[tree]);
    for (const std::string& path : trees[tree]) {
      const bool is_pruned = path.back() == 'p' || path.find("p/") != std::string::npos;
      if (!asks_ || !is_pruned) expected_.insert(path);
    }
    slot.longest_delay = milliseconds(any_of({0, 0, 0, 3, 30}));
  }

  void consume() {
    sleep(Time(below(20'000)));
    const auto traversal = std::make_shared<Traversal>(make_visitor(), limits_);
    Batch batch;
    size_t pulls_left = one_in(5) ? below(10) : SIZE_MAX;
    for (; pulls_left > 0 && pull(*traversal, batch); --pulls_left) {
      const std::string verdicts = read(batch);
      if (one_in(4)) pause();
      if (!verdicts.empty()) traversal->answer(verdicts);
      pause();
    }
    if (pulls_left > 0) check_outcome();
    if (!traversal->stop(milliseconds(any_of({0, 25})))) {
      traversal->ring_when_closed(bell(), milliseconds(80));
      wait_for_bell();
    }
    has_ended = true;
  }

  // `may_read_on` says that paused walks may have had to finish their half-read directories.
  void check_bounds(bool may_read_on) const {
    require(slot.most_fds <= limits_.max_open, "a traversal keeps within maxOpen");
    if (kind_ != Kind::kWalk || is_sorted_ || may_read_on) return;
    // The outbox, the batch in hand, and what each thread may have begun before it was full.
    const size_t most = (kMostBatches + 2 + 2 * limits_.most_threads) * kBatchSize;
    require(slot.files_read <= files_seen_ + most, "a pause costs no extra reading");
  }

  Slot& slot;
  const bool polls = !one_in(5);
  std::function<bool()> pauses_until;  // if set, one of its pauses lasts until this
  bool has_ended = false;

 private:
  std::unique_ptr<Visitor> make_visitor() {
    const Target root{{}, root_};
    if (kind_ == Kind::kRemoval) return std::make_unique<Remover>(root);
    if (kind_ == Kind::kUsage) {
      auto counter = std::make_unique<UsageCounter>(root, Scope{{}, asks_});
      counter_ = counter.get();
      return counter;
    }
    WalkOptions options;
    options.order.key = is_sorted_ ? SortKey::kName : SortKey::kNone;
    options.post_order = one_in(4);
    return std::make_unique<Walker>(root, Scope{{}, asks_}, options);
  }

  Traversal::Bell bell() {
    return [this] { was_rung_ = true; };
  }

  void wait_for_bell() {
    wait_until([this] { return was_rung_; });
    was_rung_ = false;
  }

  void pause() {
    if (pauses_until && one_in(4)) wait_until(std::exchange(pauses_until, nullptr));
    if (one_in(turns_per_pause_)) sleep_into_other_work(Time(below(20'000)));
  }

  // Returns whether there is a batch.
  bool pull(Traversal& traversal, Batch& batch) {
    for (;;) {
      const auto pulled = polls ? traversal.poll(batch, bell()) : traversal.take(batch);
      if (!pulled) note(pulled.error());
      if (!pulled || *pulled == Traversal::Pulled::kEnd) return false;
      if (*pulled == Traversal::Pulled::kBatch) return true;
      wait_for_bell();
      pause();
    }
  }

  void note(Error error) {
    require(error.code == EMFILE && slot.was_refused, "an error has a cause");
    has_failed_ = true;
  }

  // Returns the answers to its questions.
  std::string read(const Batch& batch) {
    std::string verdicts;
    for (const Entry& entry : batch.entries) {
      const std::string path = directories_.at(entry.parent) + "/" + batch.name(entry).data();
      if (entry.role == Role::kFailure) note(entry.error);
      if (entry.role == Role::kQuestion) verdicts += path.back() == 'p' ? '\1' : '\0';
      if (entry.role == Role::kEnter || entry.role == Role::kEnterHidden) {
        directories_[entry.slot] = path;
      }
      if (entry.role != Role::kEntry && entry.role != Role::kEnter) continue;
      require(expected_.count(path) > seen_.count(path),
              "each entry is the tree's, and comes once");
      seen_.insert(path);
      files_seen_ += entry.type == DT_REG ? 1 : 0;
    }
    return verdicts;
  }

  void check_outcome() const {
    if (has_failed_) return;
    if (kind_ == Kind::kWalk) require(seen_ == expected_, "a walk gives every entry or an error");
    if (kind_ == Kind::kRemoval) require(!fs::exists(root_), "a removal leaves nothing, or fails");
    if (kind_ != Kind::kUsage) return;
    const Usage usage = counter_->total();
    require(usage.files + usage.directories == expected_.size() + 1, "all is counted, or it fails");
  }

  const Kind kind_ = one_in(12) ? Kind::kRemoval : one_in(6) ? Kind::kUsage : Kind::kWalk;
  const bool asks_ = kind_ != Kind::kRemoval && one_in(2);
  const bool is_sorted_ = one_in(5);
  const size_t turns_per_pause_ = any_of({2, 8, 1000});
  const TraversalOptions limits_{1 + below(2), 2 + below(2), any_of<size_t>({4, 7, 64})};

  std::string root_;
  const UsageCounter* counter_ = nullptr;
  bool was_rung_ = false;
  std::map<uint32_t, std::string> directories_{{0, ""}};  // by slot
  Paths expected_;
  Paths seen_;
  size_t files_seen_ = 0;
  bool has_failed_ = false;
};

std::list<Consumer> consumers;

void check_bounds() {
  // Only so many fds are set aside for the walks that are paused.
  const bool may_read_on = files.fd_limit < 32 * consumers.size();
  size_t shared_fds = 0;
  for (const Consumer& consumer : consumers) {
    consumer.check_bounds(may_read_on);
    if (consumer.polls) shared_fds += consumer.slot.fds;
  }
  require(shared_fds <= files.fd_limit / 2, "traversals leave half of the fds to the process");
}

// Some consumers pause, and one traversal may be stuck, until all the others have ended.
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
  }
  // Under a lower limit, one traversal's fds are all that there are.
  if (files.fd_limit >= 64 && one_in(4)) {
    consumers.front().slot.stuck_until = others_have_ended(consumers.front());
  }
}

void play() {
  pool::cores = 1 + below(2);
  files.fd_limit = any_of({32, 32, 64, 128, 256});
  for (size_t i = 0, count = 1 + below(kMostTraversals); i < count; ++i) consumers.emplace_back(i);
  make_obstacles();
  if (one_in(3)) {
    files.shortage_begins = now() + Time(below(60'000));
    files.shortage_ends = files.shortage_begins + milliseconds(any_of({1, 30, 30, 1500}));
    files.fds_left = any_of({0, 2, 5, 9});
  }
  files.check = check_bounds;
  files.is_watched = true;
  for (Consumer& consumer : consumers) start_thread([&consumer] { consumer.consume(); });
}

// In a process of its own, so that no seed inherits another's pool. Returns whether it passed.
bool try_seed(uint64_t seed, bool shows_order) {
  std::fflush(stdout);
  const pid_t child = ::fork();
  if (child == 0) {
    const uint64_t order = run(seed, play);
    for (const Slot& slot : files.slots) require(slot.fds == 0, "every fd is closed in the end");
    if (shows_order) std::printf("The order's digest is %lx.\n", order);
    std::fflush(stdout);
    std::_Exit(0);
  }
  int status = 0;
  require(child > 0 && ::waitpid(child, &status, 0) == child, "a seed can be run");
  if (status != 0) std::printf(" with seed %lu (status %d).\n", seed, status);
  for (size_t i = 0; i < kMostTraversals; ++i) {
    fs::remove_all(sandbox + "/victim" + std::to_string(i));
  }
  return status == 0;
}

size_t try_seeds(uint64_t first, uint64_t count) {
  const fs::path parent = fs::exists("/dev/shm") ? "/dev/shm" : fs::temp_directory_path();
  sandbox = parent / "posix-dirent-simulation-XXXXXX";
  require(::mkdtemp(sandbox.data()) != nullptr, "a temporary directory can be made");
  // Removals take the first two, since they have to plant their own.
  trees = {shape(2, 2, 3), comb(5), comb(9), shape(0, 1, 60), shape(3, 2, 40), shape(0, 5, 7)};
  for (const int levels : {0, 3, 6}) {
    for (int width = 0; width < 10; ++width) trees.push_back(shape(levels, width, 1));
  }
  for (size_t i = 0; i < trees.size(); ++i) plant(sandbox + "/" + std::to_string(i), trees[i]);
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
