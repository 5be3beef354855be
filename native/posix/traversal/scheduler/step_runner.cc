#include "posix/traversal/scheduler/step_runner.h"

#include <algorithm>

#include "posix/traversal/common/vanishing.h"
#include "posix/traversal/scheduler/sorted_queue.h"
#include "posix/traversal/scheduler/unsorted_queue.h"

namespace posix_dirent {
namespace {

// Opening a directory takes about as long as reading this many entries.
constexpr size_t kEffortOfOpening = 16;

// A Node takes about as much memory as this many entries.
constexpr size_t kWeightOfNode = 2;

// How often in a row a traversal waits for fds before it reports the error. That takes a second or
// two, which is enough for other traversals to pause or to finish some of their work.
constexpr size_t kMostWaits = 200;

std::unique_ptr<WorkQueue> make_queue(const Visitor& visitor, const FdCache& dirs,
                                      const ThreadQuota& threads) {
  if (visitor.needs().order.key == SortKey::kNone) {
    return std::make_unique<UnsortedQueue>(visitor, dirs);
  }
  return std::make_unique<SortedQueue>(visitor, dirs, threads.most());
}

void report_deferred(const Node& dir, Findings& findings) {
  if (!dir.missing) return;
  for (const auto& [name, error] : dir.missing->deferred()) {
    add_failure(findings.records, dir, name, error);
  }
}

}  // namespace

StepRunner::StepRunner(Visitor& visitor, size_t max_open, ThreadQuota& threads)
    : visitor_(visitor),
      needs_(visitor.needs()),
      dirs_(visitor, max_open),
      root_(visitor, dirs_),
      opener_(visitor, root_),
      queue_(make_queue(visitor, dirs_, threads)) {
  visitor.context.threads = &threads;
}

size_t StepRunner::runnable(size_t most) const {
  const size_t concurrency = root_.is_closed() ? 1 : dirs_.concurrency();
  if (is_closing_ || running_ >= concurrency) return 0;
  return queue_->count_ready(running_, std::min(most, concurrency - running_));
}

// A step on the fewest fds may be making its last try, for which it counts on running alone. So
// from there the allowance grows only between steps.
void StepRunner::allow_fds(size_t count, bool may_grow) {
  dirs_.allow(count, may_grow && (running_ == 0 || !has_fewest_fds()));
}

StepRunner::Next StepRunner::step(SchedulingLock& lock, Scratch& scratch, bool others_hold_fds) {
  const std::optional<Next> retry = choose_retry(others_hold_fds);
  const Run run{lock, scratch, retry.has_value()};
  // A thread that helps with lookups opens as many fds as one that takes a step.
  if (needs_.fds_per_thread > 0) visitor_.context.threads->keep_within(dirs_.concurrency());

  const Step next = queue_->next(running_++);
  has_begun_ = true;
  const Outcome outcome =
      root_.is_closed() && needs_root(next) ? reopen_root(run) : take(next, run);
  queue_->ask_if_due();
  if (outcome == Outcome::kRequeued) dirs_.shrink(lock);
  --running_;
  reserve_thread_for_front();

  if (outcome == Outcome::kDone) return Next::kContinue;
  if (retry == Next::kWaitForFds) ++waits_;
  return retry.value_or(Next::kContinue);
}

// Says how a step that begins now would be tried again if it ran out of fds, if at all.
std::optional<StepRunner::Next> StepRunner::choose_retry(bool others_hold_fds) const {
  if (!root_.can_be_opened()) return std::nullopt;
  if (dirs_.can_shrink()) return Next::kContinueWithFewerFds;
  if (others_hold_fds && waits_ < kMostWaits) return Next::kWaitForFds;
  return std::nullopt;
}

// A traversal that has once waited in vain does not wait again. There may be just enough fds to
// open a directory and too few for its links, and then it would wait in every directory.
void StepRunner::note_fds_were_had() {
  if (waits_ < kMostWaits) waits_ = 0;
}

// Leaving a directory usually takes no system call, so a walk whose reading is done can finish even
// if its root has gone.
bool StepRunner::needs_root(const Step& step) const {
  return step.kind != StepKind::kLeave || needs_.removes || has_unchecked_failures(*step.dir);
}

// This runs in place of the next step, which stays in the queue.
StepRunner::Outcome StepRunner::reopen_root(const Run& run) {
  const Status reopened = root_.reopen(queue_->root(), run.lock);
  if (run.must_requeue(reopened.error())) return Outcome::kRequeued;
  if (!reopened) root_.give_up(reopened.error());
  return Outcome::kDone;
}

StepRunner::Outcome StepRunner::take(const Step& step, const Run& run) {
  queue_->begin(step);
  reserve_thread_for_front();
  Node& dir = *step.dir;
  switch (step.kind) {
    case StepKind::kOpen:
      return end_step(dir, open(dir, run), run);
    case StepKind::kResume:
      return end_step(dir, resume(dir, run), run);
    case StepKind::kVisit:
      return end_step(dir, visit_again(dir, run), run);
    case StepKind::kLeave:
      break;
  }
  return leave(dir, run);
}

// Most directories have no subdirectories. Such a one is left at once, which spares it a step.
StepRunner::Outcome StepRunner::end_step(Node& dir, Outcome outcome, const Run& run) {
  const bool is_finished = dir.steps == 1 && dir.children == 0;
  if (is_finished && !visitor_.context.stopping && !is_closing_) return leave(dir, run);
  queue_->end(dir);
  return outcome;
}

StepRunner::Outcome StepRunner::requeue(StepKind kind, Node& dir) {
  queue_->add({kind, &dir});
  return Outcome::kRequeued;
}

StepRunner::Outcome StepRunner::open(Node& dir, const Run& run) {
  Scratch& scratch = run.scratch;
  const Result<int> parent = pin(dir.parent, run.lock);
  FdCache::Evicted evicted = dirs_.reserve();
  queue_->give_slot(dir);

  FirstRead first{scratch.entries};
  bool must_requeue = false;
  size_t visited = 0;
  {
    const Unlocked unlocked(run.lock);
    evicted.clear();
    const Opening opening = opener_.open(dir, parent, first);
    must_requeue = opening.outcome == Opening::Outcome::kFailed && run.must_requeue(opening.error);
    if (!must_requeue) visitor_.enter(dir, opening, scratch.findings);
    // Taking the lock moves its memory between cores, which is slow. So a directory that has been
    // read whole is visited without taking it in between.
    if (first.reader && first.rest == Rest::kNone) {
      visited = visitor_.visit(dir, first.reader.fd(), first.entries, OnShortage::kStop,
                               scratch.findings);
    }
  }
  if (parent && !dir.is_root()) dirs_.unpin(*dir.parent);
  if (!must_requeue) effort_ += kEffortOfOpening;

  if (!first.reader) {
    dirs_.release_reservation();
    if (must_requeue) return requeue(StepKind::kOpen, dir);
    queue_->publish(dir, scratch.findings, kWeightOfNode);
    return Outcome::kDone;
  }
  FdCache::adopt(dir, std::move(first.reader));
  note_fds_were_had();
  if (first.rest == Rest::kNone) return end_visit(dir, visited, run);
  return visit_after_read(dir, first.rest, run);
}

// A half-read directory has stayed pinned since its last read, and this step takes that pin over.
StepRunner::Outcome StepRunner::resume(Node& dir, const Run& run) {
  const Rest rest = [&] {
    const Unlocked unlocked(run.lock);
    return opener_.read(dir, dir.reader, run.scratch.entries);
  }();
  return visit_after_read(dir, rest, run);
}

// Visits the batch that has just been read from the pinned directory `dir`.
//
// The first visit of a batch always stops at a shortage of fds, even if its step could not be
// requeued otherwise. Other directories may be pinned now that will be closed by the second visit.
StepRunner::Outcome StepRunner::visit_after_read(Node& dir, Rest rest, const Run& run) {
  if (rest == Rest::kMore && !dir.sorted) {
    // Without an order to keep, another thread can read on while this one visits. The directory's
    // own record must be published before that thread's.
    queue_->publish(dir, run.scratch.findings, 0);
    dirs_.pin_open(dir);
    queue_->add({StepKind::kResume, &dir});
  }
  const size_t visited = run.scratch.entries.empty() ? 0 : visit(dir, OnShortage::kStop, run);
  return end_visit(dir, visited, run);
}

// The directory has not been pinned since the visit that ran out of fds, so it may have been
// evicted.
StepRunner::Outcome StepRunner::visit_again(Node& dir, const Run& run) {
  const Result<int> fd = pin(&dir, run.lock);
  if (run.must_requeue(fd.error())) return requeue(StepKind::kVisit, dir);

  run.scratch.entries = std::move(dir.unvisited.front());
  dir.unvisited.pop_front();
  if (!fd) {
    if (fd.code() != kVanished && fd.code() != kRootLost) {
      dir.failure = fd.error().during(Call::kOpendir);
    }
    return Outcome::kDone;
  }
  // Reopening the directory has left its parent open, and the lookups may need that fd too.
  if (has_fewest_fds()) dirs_.close_down_to(0, run.lock);
  const size_t visited = visit(dir, run.may_requeue ? OnShortage::kStop : OnShortage::kReport, run);
  if (visited > 0) note_fds_were_had();
  return end_visit(dir, visited, run);
}

size_t StepRunner::visit(Node& dir, OnShortage on_shortage, const Run& run) {
  const int fd = dir.reader.fd();
  const Unlocked unlocked(run.lock);
  return visitor_.visit(dir, fd, run.scratch.entries, on_shortage, run.scratch.findings);
}

// Publishes what a visit has found, and queues a step for any entries that it has had to leave, or
// for the next batch of a sorted directory. Only the latter keeps the directory pinned.
StepRunner::Outcome StepRunner::end_visit(Node& dir, size_t visited, const Run& run) {
  const Batch& entries = run.scratch.entries;
  // While a sorted directory is being collected, there is nothing to visit, but it takes memory.
  const size_t size = dir.sorted && entries.empty() ? kBatchSize : visited;
  effort_ += size;
  queue_->publish(dir, run.scratch.findings, size + kWeightOfNode);
  if (visited < entries.size()) {
    dirs_.unpin(dir);
    dir.unvisited.emplace_back().add(entries, visited, entries.size());
    return requeue(StepKind::kVisit, dir);
  }
  if (dir.sorted && !visitor_.context.stopping) {
    queue_->add({StepKind::kResume, &dir});
  } else {
    dirs_.unpin(dir);
  }
  return Outcome::kDone;
}

StepRunner::Outcome StepRunner::leave(Node& dir, const Run& run) {
  const auto try_again_later = [&] {
    requeue(StepKind::kLeave, dir);
    queue_->end(dir);
    return Outcome::kRequeued;
  };
  if (has_unchecked_failures(dir)) {
    const Error error = check_missing_entries(dir, run);
    if (run.must_requeue(error)) return try_again_later();
    dir.failure = error.code == kVanished || error.code == kRootLost ? Error{} : error;
  }
  // If an evicted parent is near an open directory, it can wait until it is needed, if it ever is.
  if (!dir.is_root() && (needs_.removes || !FdCache::is_near(*dir.parent))) {
    dirs_.restore_parent_of(dir, run.lock);
  }
  const Result<int> parent = needs_.removes ? pin(dir.parent, run.lock) : Error{EBADF};
  if (run.must_requeue(parent.error())) return try_again_later();
  if (parent) note_fds_were_had();

  Findings& findings = run.scratch.findings;
  platform::DirReader reader = dirs_.remove(dir);
  const bool was_open = static_cast<bool>(reader);
  const AfterLeave after = [&] {
    const Unlocked unlocked(run.lock);
    reader = {};
    const AfterLeave decision = visitor_.leave(dir, parent, findings);
    if (dir.is_root() && decision == AfterLeave::kFinish) root_.finish();
    return decision;
  }();
  if (was_open) dirs_.release_reservation();
  if (parent && !dir.is_root()) dirs_.unpin(*dir.parent);
  if (dir.is_root() && root_.loss().code != 0) add_failure(findings.records, dir, {}, root_.loss());
  if (!findings.records.empty()) queue_->publish(dir, findings, 0);

  if (after == AfterLeave::kEnterAgain) {
    queue_->add({StepKind::kOpen, &dir});
    queue_->end(dir);
  } else {
    queue_->retire(dir);
  }
  return Outcome::kDone;
}

// Whether the directory, or one of its entries, has failed in a way that may mean that it has
// vanished, and that has not been checked yet. A removal leaves that to its rmdir.
bool StepRunner::has_unchecked_failures(const Node& dir) const {
  const bool has_deferred = dir.missing && !dir.missing->deferred().empty();
  return !needs_.removes && (has_deferred || may_be_gone(dir.failure.code));
}

// Makes the checks that were deferred until `dir` is left, and reports the entries that have not
// vanished. Returns the directory's own error if it has one, or kVanished, or kRootLost.
//
// The directory and its parent are used one after the other, so that three fds are enough.
Error StepRunner::check_missing_entries(Node& dir, const Run& run) {
  StepContext& context = visitor_.context;
  for (int repeats = 0;; ++repeats) {
    Status checked = Ok{};
    StepFailure failure;
    const Status reached = with_directory(&dir, run, [&](int fd) {
      const std::lock_guard lock(context.spare_fd);
      if (dir.missing) checked = dir.missing->check_deferred(context, fd);
      failure.error = checked ? dir.failure : checked.error().during(Call::kReaddir);
      failure.is_removed = may_be_gone(failure.error.code) && reports_removal(fd);
      failure.may_repeat = !checked && repeats < kMostRepeats;
    });
    if (!reached) return reached.error();

    Verdict verdict{Verdict::Action::kFail, failure.error};
    if (may_be_gone(failure.error.code)) {
      const Status parent_reached = with_directory(dir.parent, run, [&](int parent) {
        verdict = classify_failure(visitor_, dir, parent, failure);
      });
      if (!parent_reached) return parent_reached.error();
    }
    if (verdict.action == Verdict::Action::kRepeat) continue;
    if (verdict.error.code == kVanished || run.must_requeue(verdict.error)) return verdict.error;
    // If the directory is there and only seems to have vanished, the entries' own errors stand.
    if (!checked && !may_be_gone(verdict.error.code)) return verdict.error;
    report_deferred(dir, run.scratch.findings);
    return dir.failure;
  }
}

// Calls `use` with the directory's fd and without the lock, having made room for one more fd.
template <class Use>
Status StepRunner::with_directory(Node* dir, const Run& run, Use use) {
  const Result<int> fd = pin(dir, run.lock);
  if (!fd) return fd.error().during(Call::kOpendir);
  FdCache::Evicted evicted = dirs_.reserve();
  {
    const Unlocked unlocked(run.lock);
    evicted.clear();
    use(*fd);
  }
  dirs_.release_reservation();
  if (dir != nullptr) dirs_.unpin(*dir);
  return Ok{};
}

// Pins `dir` and returns its fd. A null `dir` stands for the parent of the root, which has no fd.
Result<int> StepRunner::pin(Node* dir, SchedulingLock& lock) {
  if (root_.loss().code != 0) return Error{kRootLost};
  return dir == nullptr ? -1 : dirs_.pin(*dir, lock);
}

// The lookups of a step that reads ahead could otherwise take the thread that the front will need.
void StepRunner::reserve_thread_for_front() {
  if (needs_.order.key == SortKey::kNone) return;
  visitor_.context.threads->reserve_last(queue_->front() != Front::kServed);
}

void StepRunner::close_down_to(size_t count, SchedulingLock& lock, Scratch& scratch) {
  if (finished()) return;
  is_closing_ = true;
  while (count == 0 && !queue_->half_read().empty()) {
    take({StepKind::kResume, queue_->half_read().back()}, {lock, scratch, false});
  }
  queue_->ask_if_due();
  dirs_.close_down_to(count, lock);
  if (count == 0) root_.close(queue_->root(), lock);
  is_closing_ = false;
}

}  // namespace posix_dirent
