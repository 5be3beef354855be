// One traversal or listing, a thread that pulls it as lib/ does, and what must be true of them.
#pragma once

#include <map>
#include <optional>

#include "files.h"
#include "posix/traversal/scheduler/traversal.h"
#include "posix/traversal/visitors/usage.h"
#include "trees.h"

namespace simulation {

// What a seed chooses for all its consumers.
struct World {
  std::string sandbox;
  size_t consumers = 0;
  bool is_calm = false;       // nothing is stuck, short or preempted, so time can be bounded
  bool is_tight = false;      // its one call has only the fds that it must be content with
  bool has_company = false;   // some other traversal is always there, and may give fds back
  bool has_shortage = false;  // at some time, the rest of the process takes nearly all the fds

  // Then its file system is slow, and it has the fds for all the threads that it may have.
  bool is_calm_for_one() const { return is_calm && consumers == 1; }
};

inline World world;

class Consumer {
 public:
  explicit Consumer(size_t index);

  void consume();
  void check_bounds() const;
  size_t least_fds() const { return is_confined_ || kind_ == Kind::kRemoval ? 5 : 3; }

  // In the end, when its threads have gone too.
  void check_afterwards() const;

  Slot& slot;
  std::function<bool()> pauses_until;  // if set, one of its pauses lasts until this
  bool polls = !one_in(4);
  bool has_ended = false;

 private:
  enum class Kind : uint8_t { kWalk, kUsage, kRemoval, kListing };
  using Batch = posix_dirent::Batch;
  using Traversal = posix_dirent::Traversal;

  void choose_tree(size_t index);
  void hang_behind_front();
  void traverse();
  void list();
  void change_tree();
  std::unique_ptr<posix_dirent::Visitor> make_visitor();
  Traversal::WakeUp wake_up();
  void wait_until_woken();
  void pause();
  bool pull(Traversal& traversal, Batch& batch);
  std::string read(const Batch& batch);
  void note(const std::string& record);
  void note_entry(const posix_dirent::Entry& entry, const posix_dirent::Stat* stat,
                  const std::string& path);
  void note_failure(posix_dirent::Error error, const std::string& path);
  void check_outcome() const;
  void check_questions() const;
  void check_threads_were_added() const;

  const Kind kind_ = one_in(12)   ? Kind::kRemoval
                     : one_in(14) ? Kind::kListing
                     : one_in(6)  ? Kind::kUsage
                                  : Kind::kWalk;
  const bool is_sorted_ = kind_ == Kind::kWalk && one_in(3);
  bool has_stats_ = kind_ == Kind::kUsage || one_in(3);
  const bool asks_by_name_ = one_in(2);  // as for a RegExp, if it asks at all
  // Then it follows links, and its files are links.
  const bool is_confined_ = kind_ == Kind::kWalk && one_in(world.is_tight ? 2 : 20);
  const size_t turns_per_pause_ = any_of({2, 8, 1000});
  posix_dirent::TraversalOptions limits_{1 + below(2), 2 + below(2),
                                         any_of<size_t>({4, 7, 64, 64})};

  std::string root_;
  std::shared_ptr<posix_dirent::UniqueFd> base_;  // of a confined walk
  const Paths* tree_ = nullptr;
  size_t widest_ = 0;  // the most entries in one of its directories
  bool has_ghosts_ = false;
  bool has_hanging_end_ = false;
  std::optional<Changer> changer_;
  Model model_;
  Paths expected_;

  const posix_dirent::UsageCounter* counter_ = nullptr;
  bool was_woken_ = false;
  std::map<uint32_t, std::string> directories_{{0, ""}};  // by slot
  std::vector<std::string> records_;
  std::vector<std::string> questions_;
  Paths seen_;
  size_t files_seen_ = 0;
  size_t names_seen_ = 0;
  bool has_failed_ = false;
  std::optional<size_t> calls_at_stop_;
};

}  // namespace simulation
