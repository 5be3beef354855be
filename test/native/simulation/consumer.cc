#include "consumer.h"

#include <filesystem>

#include "posix/listing/listing.h"
#include "posix/traversal/visitors/remover.h"
#include "posix/traversal/visitors/walker.h"

namespace simulation {

using namespace posix_dirent;
using std::chrono::milliseconds;

Consumer::Consumer(size_t index) : slot(files.slots.at(index)) {
  choose_tree(index);
  std::map<std::string, size_t> widths;
  for (const std::string& path : *tree_) {
    widest_ = std::max(widest_, ++widths[path.substr(0, path.rfind('/'))]);
    has_ghosts_ = has_ghosts_ || path.back() == 'g';
  }
  model_.asks = kind_ != Kind::kRemoval && one_in(2);
  model_.post_order = one_in(4);
  model_.follow = is_confined_ || (kind_ == Kind::kWalk && one_in(8));
  // The root's own visit must not look the hanging directories up.
  if (has_hanging_end_) model_.follow = has_stats_ = false;
  if (is_confined_) limits_.max_open = std::max<size_t>(limits_.max_open, 7);
  if (kind_ == Kind::kWalk && one_in(8)) model_.max_depth = 1 + below(4);
  model_.walk(*tree_);
  expected_.insert(model_.records.begin(), model_.records.end());

  if (has_hanging_end_) hang_behind_front();

  slot.delay = milliseconds(world.is_calm ? any_of({0, 0, 2}) : any_of({0, 0, 0, 3, 30}));
  if (world.is_tight) limits_.max_open = 64;
  if (world.is_calm_for_one()) {
    slot.delay = milliseconds(2);
    limits_.max_open = 64;
  }
  if (kind_ != Kind::kListing) return;
  polls = false;
  limits_.most_threads = kMostThreads / 2;
}

// The tree's last directories hang until everything before them has arrived. So the walk ends only
// if reading ahead leaves a thread and fds to the directories at the front.
void Consumer::hang_behind_front() {
  const auto can_hang = [](const std::string& path) { return path.back() == 'h'; };
  const auto first = std::find_if(model_.records.begin(), model_.records.end(), can_hang);
  slot.hangs_until = [this, due = static_cast<size_t>(first - model_.records.begin())] {
    return has_ended || records_.size() >= due;
  };
}

void Consumer::choose_tree(size_t index) {
  const std::string own = world.sandbox + "/slot" + std::to_string(index) + "/own/";
  // Other calls could take the pool's last threads, and a consumer that works could hang itself.
  const bool is_undisturbed = world.consumers == 1 && !world.has_shortage && !world.is_calm;
  has_hanging_end_ = is_undisturbed && is_sorted_ && polls && !is_confined_;
  if (has_hanging_end_) {
    tree_ = &tree_with_hanging_end();
    plant(root_ = own + std::to_string(index), *tree_);
    return;
  }

  const bool changes = kind_ != Kind::kListing && one_in(world.is_tight ? 3 : 6);
  const bool is_own = changes || is_confined_ || kind_ == Kind::kRemoval;
  // The last small tree has ghosts, which could not be removed.
  const size_t choices =
      !is_own ? all_trees().size() : small_trees().size() - (kind_ == Kind::kRemoval);
  size_t tree = below(is_own || one_in(2) ? choices : 10);
  if (!is_own && world.is_calm_for_one() && one_in(2)) tree = any_of({1, 5, 6});  // the wide ones
  if (kind_ == Kind::kListing) tree = 1;
  tree_ = &(is_own ? small_trees() : all_trees())[tree];
  root_ = is_own ? own + std::to_string(index)
                 : world.sandbox + "/slot" + std::to_string(index) + "/" + std::to_string(tree);
  if (is_own) plant(root_, *tree_, is_confined_);
  if (is_confined_) {
    base_ = std::make_shared<UniqueFd>(std::move(*open_at(AT_FDCWD, root_.c_str(), O_RDONLY)));
    slot.base = base_->get();
  }
  if (changes) changer_.emplace(root_, *tree_);
}

void Consumer::consume() {
  sleep(Time(below(20'000)));
  if (changer_) start_thread([this] { change_tree(); });
  kind_ == Kind::kListing ? list() : traverse();
  has_ended = true;
}

void Consumer::change_tree() {
  for (size_t left = 1 + below(6); left > 0; --left) {
    // A root that is replaced before it is first opened is simply another root.
    const size_t due = slot.calls + below(25);
    wait_until([&] { return has_ended || (slot.most_fds > 0 && slot.calls >= due); });
    if (has_ended) return;
    if (left == 1 && kind_ != Kind::kRemoval && one_in(2)) return changer_->replace_root();
    changer_->change_entry();
    // A coarse clock may not show the change. Beside a ghost, it is then taken for one.
    if (has_ghosts_ || one_in(2)) ++slot.change_time;
  }
}

void Consumer::list() {
  const Order order{one_in(2) ? SortKey::kName : SortKey::kNone, {}};
  Base base;
  base.path = root_;
  Result<Listing> listing = Listing::start({base, "b0"}, {false, true}, order);
  if (!listing) return note_failure(listing.error(), "");
  for (const bool is_dropped = one_in(5);; require(!listing->read_next().code(), "it reads on")) {
    const Batch& part = listing->batch();
    for (const Entry& entry : part.entries) {
      const Stat* stat = part.stat(entry);
      require(stat != nullptr && stat->st_ino == entry.ino, "each entry has its own stat");
      require(seen_.emplace(part.name(entry)).second, "each entry comes once");
    }
    pause();
    if (is_dropped && one_in(4)) return;
    if (!listing->has_more()) break;
  }
  require(seen_.size() == widest_, "a listing has every entry");
  check_threads_were_added();
}

void Consumer::traverse() {
  const auto traversal = std::make_shared<Traversal>(make_visitor(), limits_);
  Batch batch;
  size_t pulls_left = one_in(5) ? below(10) : SIZE_MAX;
  // A call that yields nothing can be stopped only between polls.
  if (polls && kind_ != Kind::kWalk && one_in(4)) {
    static_cast<void>(traversal->poll(batch, [] {}));
    sleep_into_other_work(Time(below(2000)));
    pulls_left = 0;
  }
  for (; pulls_left > 0 && pull(*traversal, batch); --pulls_left) {
    const std::string verdicts = read(batch);
    if (one_in(4)) pause();
    if (!verdicts.empty()) traversal->answer(verdicts);
    pause();
  }
  if (pulls_left > 0) check_outcome();
  // The stop counts from when it has the lock, which is when this consumer next gives one up.
  on_next_unlock([this] { calls_at_stop_ = slot.calls; });
  if (!traversal->stop(milliseconds(any_of({0, 25})))) {
    traversal->wake_when_closed(wake_up(), milliseconds(80));
    wait_until_woken();
  }
}

std::unique_ptr<Visitor> Consumer::make_visitor() {
  const Target root = base_ ? Target{{slot.base, true, {}, base_}, "."} : Target{{}, root_};
  if (kind_ == Kind::kRemoval) return std::make_unique<Remover>(root);
  const Questions questions = asks_by_name_ ? Questions::kByName : Questions::kByEntry;
  const Scope scope{*Patterns::compile({kStore}, false),
                    model_.asks ? questions : Questions::kNone};
  if (kind_ == Kind::kUsage) {
    auto counter = std::make_unique<UsageCounter>(root, scope);
    counter_ = counter.get();
    return counter;
  }
  WalkOptions options;
  options.order.key = is_sorted_ ? SortKey::kName : SortKey::kNone;
  options.post_order = model_.post_order;
  options.follow = model_.follow;
  options.max_depth = std::min<size_t>(model_.max_depth, UINT32_MAX);
  options.stat = has_stats_;
  slot.may_look_at_pruned = !model_.asks || (options.stat && !asks_by_name_);
  return std::make_unique<Walker>(root, scope, options);
}

Traversal::WakeUp Consumer::wake_up() {
  return [this] { was_woken_ = true; };
}

void Consumer::wait_until_woken() {
  wait_until([this] { return was_woken_; });
  was_woken_ = false;
}

void Consumer::pause() {
  if (pauses_until && one_in(4)) wait_until(std::exchange(pauses_until, nullptr));
  if (one_in(turns_per_pause_)) sleep_into_other_work(Time(below(20'000)));
}

// Returns whether there is a batch.
bool Consumer::pull(Traversal& traversal, Batch& batch) {
  for (;; pause()) {
    slot.wanted_since = now();
    const auto pulled = polls ? traversal.poll(batch, wake_up()) : traversal.take(batch);
    const bool must_wait = pulled && *pulled == Traversal::Pulled::kNothingYet;
    if (must_wait) wait_until_woken();
    note_service(slot);
    slot.wanted_since.reset();
    if (!pulled) note_failure(pulled.error(), "");
    if (!must_wait) return pulled && *pulled == Traversal::Pulled::kBatch;
  }
}

// Returns the answers to its questions.
std::string Consumer::read(const Batch& batch) {
  std::string verdicts;
  for (const Entry& entry : batch.entries) {
    const std::string path = directories_.at(entry.parent) + "/" + batch.name(entry).data();
    const Role role = entry.role;
    const bool is_asked = role == Role::kQuestion || role == Role::kPrunable;
    const bool is_pruned = is_asked && path.back() == 'p';
    require(path.find("decoy") == std::string::npos, "it stays in its tree");
    if (role == Role::kFailure) note_failure(entry.error, path);
    if (is_asked) questions_.push_back(asks_by_name_ ? batch.name(entry).data() : path);
    if (role == Role::kQuestion) verdicts += is_pruned ? '\1' : '\0';
    if (role == Role::kEnter || role == Role::kEnterHidden) directories_[entry.slot] = path;
    names_seen_ += is_pruned ? 1 : 0;
    if (role == Role::kEntry || role == Role::kEnter || (role == Role::kPrunable && !is_pruned)) {
      note_entry(entry, batch.stat(entry), path);
    }
  }
  return verdicts;
}

void Consumer::note_entry(const Entry& entry, const Stat* stat, const std::string& path) {
  note(path);
  ++names_seen_;
  files_seen_ += entry.type == DT_REG ? 1 : 0;
  const bool is_followed = entry.raw_type == DT_LNK && entry.type == DT_DIR;
  const bool has_own_stat = stat == nullptr ? entry.error.code != 0
                            : is_followed   ? S_ISDIR(stat->st_mode)
                                            : stat->st_ino == entry.ino;
  const bool may_be_missing =
      path.back() == 'g' ||
      (changer_ && (changer_->has_touched(path) || changer_->has_replaced_root()));
  require(entry.error.code != ENOENT || may_be_missing, "only an entry that is missing has ENOENT");
  require(!has_stats_ || has_own_stat, "each entry has its own stat, or an error");
  const std::string& dir = directories_.at(entry.parent);
  require(dir.empty() || (seen_.count(dir) == 0) == model_.post_order,
          "a directory comes before or after its contents, as asked");
}

void Consumer::note(const std::string& record) {
  require(expected_.count(record) != 0 && seen_.insert(record).second,
          "each entry and error is the tree's, and comes once");
  records_.push_back(record);
}

void Consumer::note_failure(Error error, const std::string& path) {
  if (error.code == ENOENT && !path.empty() && path.back() == 'g') return note("!" + path);
  has_failed_ = true;
  if (error.code != EMFILE) {
    require(changer_ && changer_->has_replaced_root() && path == "/", "an error has a cause");
    return;
  }
  require(slot.was_refused, "an error has a cause");
  if (kind_ == Kind::kListing) return;
  require(world.consumers > 1 || files.fds_left < least_fds(), "a few fds are enough");
  const bool is_passing = files.shortage_ends - files.shortage_begins < milliseconds(100);
  require(!(is_passing && polls && world.has_company), "a passing shortage is waited out");
}

void Consumer::check_outcome() const {
  if (has_failed_) return;
  const auto is_due = [&](const std::string& record) {
    return !changer_ || !changer_->has_touched(record.substr(record[0] == '!' ? 1 : 0));
  };
  const auto due = [&](std::vector<std::string> list, bool in_order) {
    list.erase(std::remove_if(list.begin(), list.end(), std::not_fn(is_due)), list.end());
    if (!in_order) std::sort(list.begin(), list.end());
    return list;
  };
  check_questions();
  if (kind_ == Kind::kWalk) {
    // In a directory that is changing, or with no fd to list it again, errors come last.
    const bool in_order = is_sorted_ && !((changer_ || slot.was_refused) && has_ghosts_);
    require(due(records_, in_order) == due(model_.records, in_order),
            "a walk gives every entry and error, if it is sorted in order");
  } else if (kind_ == Kind::kRemoval) {
    const Unwatched unwatched;
    require(!std::filesystem::exists(root_), "a removal leaves nothing, or fails");
  } else {
    size_t least = 1;
    size_t most = 1;
    for (const std::string& record : expected_) {
      require(record[0] != '!' || !is_due(record) || seen_.count(record) != 0,
              "a ghost is an error");
      most += record.back() != 'g' ? 1 : 0;
      least += record.back() != 'g' && is_due(record) ? 1 : 0;
    }
    const Usage usage = counter_->total();
    const size_t counted = usage.files + usage.directories;
    require(counted >= least && counted <= most, "all is counted, or it fails");
  }
  check_threads_were_added();
}

void Consumer::check_questions() const {
  std::vector<std::string> asked;
  std::vector<std::string> expected;
  const auto is_due = [&](auto& path) { return !changer_ || !changer_->has_touched(path); };
  std::copy_if(model_.questions.begin(), model_.questions.end(), back_inserter(expected), is_due);
  if (asks_by_name_) {
    asked = questions_;
    for (std::string& path : expected) path.erase(0, path.rfind('/') + 1);
  } else {
    std::copy_if(questions_.begin(), questions_.end(), back_inserter(asked), is_due);
  }
  if (!is_sorted_ || asks_by_name_) {
    std::sort(asked.begin(), asked.end());
    std::sort(expected.begin(), expected.end());
  }
  // A name does not show whether its directory is one that has been changed.
  const bool is_right = asks_by_name_ && changer_ ? std::includes(asked.begin(), asked.end(),
                                                                  expected.begin(), expected.end())
                                                  : asked == expected;
  require(is_right, "each directory is asked about, and a sorted walk calls a function in order");
}

// Alone on a slow file system, with much that could be done at once.
void Consumer::check_threads_were_added() const {
  if (!world.is_calm_for_one() || changer_) return;
  if (widest_ < 120 || model_.max_depth != SIZE_MAX) return;
  const bool is_of_files = tree_ == &all_trees()[1];
  // So many questions use up all that a sorted walk may hold.
  if (!is_of_files && kind_ == Kind::kWalk && is_sorted_ && model_.asks) return;
  // Between the pauses of a synchronous consumer, so tiny a batch can end before it is measured.
  if (!is_of_files || (has_stats_ && polls) || kind_ == Kind::kListing) {
    require(slot.most_calls_at_once >= 2, "threads are added while they wait");
  }
}

void Consumer::check_bounds() const {
  require(slot.most_fds <= limits_.max_open, "a traversal keeps within maxOpen");
  require(slot.most_calls_at_once <= limits_.most_threads, "a call keeps within its threads");
  // Only so many fds are set aside for half-read directories; the others are read to their ends.
  const bool may_read_on = files.fd_limit < 32 * world.consumers;
  if (kind_ != Kind::kWalk || may_read_on || changer_ || has_ghosts_ || is_confined_) return;
  const bool has_fds = limits_.max_open == 64 && !slot.was_refused;
  // The outbox, the batch in hand, and what each thread may have begun before it was full.
  const size_t most = (kMostBatches + 2 + 2 * limits_.most_threads) * kBatchSize;
  if (is_sorted_) {
    if (!has_fds) return;
    const size_t ahead = files_seen_ + most + 2 * kMostBatches * kBatchSize;
    require(slot.files_read <= ahead + 2 * widest_, "a sorted walk reads only so far ahead");
    require(slot.files_looked_at <= ahead, "a sorted walk looks only so far ahead");
    return;
  }
  require(slot.files_read <= files_seen_ + most, "a pause costs no extra reading");
  require(!has_fds || widest_ < 120 || slot.names_read <= names_seen_ + most + 8 * kBatchSize,
          "subdirectories are found only so far ahead");
}

void Consumer::check_afterwards() const {
  require(slot.fds == 0, "every fd is closed in the end");
  require(!changer_ || changer_->has_all_decoys(), "nothing outside the tree is removed");
  // Each thread may be in the midst of opening one directory.
  const size_t most = (has_ghosts_ || changer_ || is_confined_ ? 40 : 4) * limits_.most_threads;
  require(!calls_at_stop_ || slot.calls <= *calls_at_stop_ + most, "little is done after a stop");
  // It may have to wait for one time slice of each of the others, and for the monitor.
  const bool may_wait_for_fds = files.fd_limit < 32 * world.consumers;
  const bool all_are_busy = std::all_of(files.slots.begin(), files.slots.end(),
                                        [](const Slot& one) { return one.delay.count() == 0; });
  if (!world.is_calm || may_wait_for_fds || (polls && !all_are_busy)) return;
  require(slot.longest_neglect < milliseconds(4 + 3 * world.consumers), "nobody is kept waiting");
}

}  // namespace simulation
