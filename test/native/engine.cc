// The engine's concurrent cases with no Node around them, for ThreadSanitizer.
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <future>

#include "posix/traversal/remover.h"
#include "posix/traversal/traversal.h"
#include "posix/traversal/usage.h"
#include "posix/traversal/walker.h"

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
  for (int i = 0; i < 3000; ++i)
    fs::create_hard_link(root / "file", root / "wide" / std::to_string(i));
  fs::create_symlink("file", root / "link");
  return std::distance(fs::recursive_directory_iterator(root), {});
}

// Pulls like lib/ does, approving every question, for `most` batches. Returns the entries seen.
class Consumer {
 public:
  size_t drain(Traversal& traversal, bool polls, size_t most = SIZE_MAX) {
    size_t seen = 0;
    Batch batch;
    while (most > 0) {
      const auto pulled = polls ? traversal.poll(batch, [this] { ring(); }) : traversal.take(batch);
      require(static_cast<bool>(pulled), "the traversal runs");
      if (*pulled == Traversal::Pulled::kEnd) break;
      if (*pulled == Traversal::Pulled::kNothingYet) {
        wait();
        continue;
      }
      --most;
      std::string verdicts;
      for (const Entry& entry : batch.entries) {
        require(entry.role != Role::kFailure, "no entry fails");
        if (entry.role == Role::kQuestion) verdicts += '\0';
        if (entry.role == Role::kEntry || entry.role == Role::kEnter) ++seen;
      }
      traversal.answer(verdicts);
    }
    return seen;
  }

 private:
  void ring() {
    const std::lock_guard lock(mutex_);
    rung_ = true;
    changed_.notify_one();
  }

  void wait() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return std::exchange(rung_, false); });
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  bool rung_ = false;
};

// Each bit of `mix` turns one option on.
size_t walk(const fs::path& root, unsigned mix, size_t most = SIZE_MAX) {
  const auto on = [mix](int bit) { return (mix >> bit & 1) != 0; };
  const TraversalOptions limits{8, on(0) ? 7U : 64U};
  WalkOptions options;
  options.order.key = on(1) ? SortKey::kName : SortKey::kNone;
  options.follow = options.stat = on(3);
  options.post_order = on(4);
  Consumer consumer;
  Traversal traversal(std::make_unique<Walker>(Target{{}, root}, Scope{{}, on(2)}, options),
                      limits);
  return consumer.drain(traversal, on(5), most);
}

void measure(const fs::path& root, bool polls) {
  auto counter = std::make_unique<UsageCounter>(Target{{}, root}, Scope{});
  const UsageCounter& kept = *counter;
  Consumer consumer;
  Traversal traversal(std::move(counter), {8, 16});
  consumer.drain(traversal, polls);
  require(kept.total().files == 2, "hard links are counted once");
}

void remove_tree(const fs::path& root, bool polls) {
  Consumer consumer;
  Traversal traversal(std::make_unique<Remover>(Target{{}, root}, true), {8, polls ? 7U : 64U});
  consumer.drain(traversal, polls);
}

void run_cases(const fs::path& root) {
  const size_t entries = plant(root);
  for (unsigned mix = 0; mix < 64; ++mix) {
    require(walk(root, mix) == entries, "a walk finds every entry");
    require(walk(root, mix, 2) < entries, "a walk can be dropped half-way");
  }
  for (const bool polls : {false, true}) measure(root, polls);

  for (int round = 0; round < 4; ++round) {
    auto walker = std::async(std::launch::async, [&] { walk(root.parent_path(), round * 32 + 4); });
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
  run_cases(fs::path(sandbox) / "n" / "root");
  fs::remove_all(sandbox);
  std::puts("The engine's concurrent cases pass.");
} catch (const std::exception& error) {
  require(false, error.what());
}
