// The engine's concurrent cases with no Node around them, for ThreadSanitizer.
#include <sys/resource.h>

#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <future>
#include <vector>

#include "posix/listing/listing.h"
#include "posix/traversal/scheduler/traversal.h"
#include "posix/traversal/visitors/remover.h"
#include "posix/traversal/visitors/usage.h"
#include "posix/traversal/visitors/walker.h"

namespace {

using namespace posix_dirent;
namespace fs = std::filesystem;

void require(bool holds, const char* what) {
  if (holds) return;
  std::fprintf(stderr, "failed: %s\n", what);
  std::_Exit(1);
}

// A bush, a deep comb, a directory of several batches, and a link. Returns how many entries.
size_t plant(const fs::path& root) {
  fs::create_directories(root / "wide");
  for (int i = 0; i < 200; ++i) {
    fs::create_directories(root / std::to_string(i % 7) / std::to_string(i % 31) /
                           std::to_string(i));
  }
  fs::path deep = root;
  for (int level = 0; level < 100; ++level) fs::create_directories((deep /= "d") / "side");
  const std::ofstream original(root / "file");
  for (int i = 0; i < 10000; ++i)
    fs::create_hard_link(root / "file", root / "wide" / std::to_string(i));
  fs::create_symlink("file", root / "link");
  return std::distance(fs::recursive_directory_iterator(root), {});
}

// Any thread may call `wake`, also after its listener has gone.
class Waker {
 public:
  void wake() {
    const std::lock_guard lock(mutex_);
    is_woken_ = true;
    changed_.notify_one();
  }

  void wait() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return std::exchange(is_woken_, false); });
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  bool is_woken_ = false;
};

// Pulls like lib/ does, approving every question.
class Consumer {
 public:
  Consumer(std::unique_ptr<Visitor> visitor, const TraversalOptions& limits, bool polls)
      : traversal_(std::make_shared<Traversal>(std::move(visitor), limits)), polls_(polls) {}
  Consumer(const Consumer&) = delete;
  Consumer& operator=(const Consumer&) = delete;

  // It has no patience, so threads are left behind whenever any is at work.
  ~Consumer() {
    if (!traversal_->stop({})) traversal_->wake_when_closed(wake_up(), {});
  }

  // Pulls `most` batches, and returns how many entries they held.
  size_t drain(size_t most = SIZE_MAX) {
    size_t seen = 0;
    Batch batch;
    while (most > 0) {
      const auto pulled = polls_ ? traversal_->poll(batch, wake_up()) : traversal_->take(batch);
      require(static_cast<bool>(pulled), "the traversal runs");
      if (*pulled == Traversal::Pulled::kEnd) break;
      if (*pulled == Traversal::Pulled::kNothingYet) {
        waker_->wait();
        continue;
      }
      --most;
      std::string verdicts;
      for (const Entry& entry : batch.entries) {
        // The slower of two removals may find nothing.
        require(entry.role != Role::kFailure || entry.error.code == ENOENT, "no entry fails");
        if (entry.role == Role::kQuestion) verdicts += '\0';
        if (entry.role == Role::kEntry || entry.role == Role::kEnter) ++seen;
      }
      traversal_->answer(verdicts);
    }
    return seen;
  }

 private:
  Traversal::WakeUp wake_up() const {
    return [waker = waker_] { waker->wake(); };
  }

  std::shared_ptr<Traversal> traversal_;
  std::shared_ptr<Waker> waker_ = std::make_shared<Waker>();
  bool polls_;
};

constexpr unsigned kAsks = 4;
constexpr unsigned kPolls = 32;

// Each bit of `mix` turns one option on.
std::unique_ptr<Consumer> walk(const fs::path& root, unsigned mix) {
  const auto on = [mix](unsigned bit) { return (mix & bit) != 0; };
  WalkOptions options;
  options.order.key = on(2) ? SortKey::kName : SortKey::kNone;
  options.follow = options.stat = on(8);
  options.post_order = on(16);
  const Questions kind = on(16) ? Questions::kByName : Questions::kByEntry;
  const Scope scope{{}, on(kAsks) ? kind : Questions::kNone};
  auto walker = std::make_unique<Walker>(Target{{}, root}, scope, options);
  const TraversalOptions limits{4, 16, on(1) ? 7U : 64U};
  return std::make_unique<Consumer>(std::move(walker), limits, on(kPolls));
}

void measure(const fs::path& root, bool polls) {
  auto counter = std::make_unique<UsageCounter>(Target{{}, root}, Scope{});
  const UsageCounter& kept = *counter;
  Consumer consumer(std::move(counter), {8, 8, 16}, polls);
  consumer.drain();
  require(kept.total().files == 2, "hard links are counted once");
}

void remove_tree(const fs::path& root, bool polls) {
  const TraversalOptions limits{8, 8, polls ? 7U : 64U};
  Consumer(std::make_unique<Remover>(Target{{}, root}), limits, polls).drain();
}

// Takes `most` parts of a listing whose stats are spread over threads.
size_t list(const fs::path& directory, SortKey key, size_t most) {
  Result<Listing> listing = Listing::start({{}, directory}, {false, true}, {key, {}});
  require(static_cast<bool>(listing), "the listing starts");
  size_t seen = listing->batch().size();
  for (; listing->has_more() && most > 1; --most, seen += listing->batch().size()) {
    require(static_cast<bool>(listing->read_next()), "the listing goes on");
  }
  return seen;
}

// Several consumers keep more walks paused than there are fds for, so they park and wait in line.
void crowd(const fs::path& root, size_t entries) {
  rlimit limit{};
  require(::getrlimit(RLIMIT_NOFILE, &limit) == 0, "the fd limit is known");
  const rlimit lower{128, limit.rlim_max};
  require(::setrlimit(RLIMIT_NOFILE, &lower) == 0, "the fd limit is lowered");
  const auto juggle = [&] {
    std::vector<std::pair<std::unique_ptr<Consumer>, size_t>> paused;
    for (unsigned mix = 0; mix < 8; ++mix) {
      std::unique_ptr<Consumer> consumer = walk(root, kPolls | kAsks | mix << 3);
      const size_t seen = consumer->drain(2);
      paused.emplace_back(std::move(consumer), seen);
    }
    paused.resize(4);
    for (auto& [consumer, seen] : paused) {
      require(seen + consumer->drain() == entries, "a walk that was parked finds every entry");
    }
  };
  std::vector<std::future<void>> jugglers(4);
  for (auto& juggler : jugglers) juggler = std::async(std::launch::async, juggle);
  for (auto& juggler : jugglers) juggler.get();
  require(::setrlimit(RLIMIT_NOFILE, &limit) == 0, "the fd limit is restored");
}

void run_cases(const fs::path& root) {
  const size_t entries = plant(root);
  for (unsigned mix = 0; mix < 64; ++mix) {
    require(walk(root, mix)->drain() == entries, "a walk finds every entry");
    require(walk(root, mix)->drain(2) < entries, "a walk can be dropped half-way");
  }
  for (const bool polls : {false, true}) measure(root, polls);
  for (const SortKey key : {SortKey::kNone, SortKey::kName}) {
    require(list(root / "wide", key, SIZE_MAX) == 10000, "a listing has every entry");
    require(list(root / "wide", key, 2) == 2 * kBatchSize, "a listing can be dropped half-way");
  }
  crowd(root, entries);

  for (int round = 0; round < 4; ++round) {
    auto walker = std::async(std::launch::async,
                             [&] { walk(root.parent_path(), round * kPolls + kAsks)->drain(); });
    auto rival = std::async(std::launch::async, [&] { remove_tree(root, true); });
    remove_tree(root, false);
    walker.get();
    rival.get();
    require(!fs::exists(root), "two removals at once leave nothing");
    plant(root);
  }
}

}  // namespace

int main() try {
  std::string sandbox = fs::temp_directory_path() / "posix-dirent-engine-XXXXXX";
  require(::mkdtemp(sandbox.data()) != nullptr, "a temporary directory is made");
  pool::cores = 4;
  run_cases(fs::path(sandbox) / "n" / "root");
  fs::remove_all(sandbox);
  std::puts("The engine's concurrent cases pass.");
} catch (const std::exception& error) {
  require(false, error.what());
}
