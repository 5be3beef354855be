#include "posix/traversal/scheduler/sorted_queue.h"

#include <algorithm>

namespace posix_dirent {
namespace {

// The memory for reading ahead, in entries. The directories at the end of the output can use half
// of it (see find_steps_ahead), which is as much as a full outbox holds.
constexpr size_t kReadAheadBudget = 2 * kMostBatches * kBatchSize;

// A thread saves more time for the same memory by opening a small directory than by reading on in a
// big one. So big ones stop earlier.
constexpr size_t kResumeBudget = kReadAheadBudget / 2;

// How many markers are searched for steps. That is enough to find one for every thread. Without a
// limit, the markers of waiting ancestors would make a walk of a deep tree quadratic.
constexpr size_t kMarkersSearched = 4 * kMostThreads;

// Opening ahead stops when the half-read directories leave the fds for fewer steps than this. Even
// if all of those steps then find a big directory, one step can still run.
constexpr size_t kFewestStepsToOpenAhead = 3;

// Whether the step would have to open many levels of evicted directories first.
bool is_far_from_open(const Step& step) {
  if (step.kind == StepKind::kOpen) return !FdCache::is_near(*step.dir->parent);
  return step.kind == StepKind::kVisit && !FdCache::is_near(*step.dir);
}

}  // namespace

SortedQueue::SortedQueue(const Visitor& visitor, const FdCache& dirs, size_t most_threads)
    : WorkQueue(visitor, dirs), most_threads_(most_threads), buffer_(root(), outbox()) {
  add({StepKind::kOpen, &root()});
}

size_t SortedQueue::count_ready(size_t running, size_t most) const {
  return empty() ? 0 : std::min(find_ready(running, most).count, most);
}

Step SortedQueue::next(size_t running) const { return find_ready(running, 1).first; }

// The front is the first directory in the buffer, with one exception. A question that is held back
// is asked only when the parent has been visited to its end, and until then the parent is the
// front.
const Marker& SortedQueue::front_marker() const {
  const Marker& first = buffer_.markers().front();
  const bool waits_for_parent = first.is_unasked && first.dir->parent->steps > 0;
  return waits_for_parent ? *first.dir->parent->marker : first;
}

Front SortedQueue::front() const {
  if (empty()) return Front::kServed;
  const Marker& marker = front_marker();
  if (marker.queued) return Front::kReady;
  return marker.dir->steps > 0 ? Front::kServed : Front::kAwaitsAnswers;
}

SortedQueue::Ready SortedQueue::find_ready(size_t running, size_t most) const {
  Ready ready;
  // If half-read directories hold all the fds, reading them to their ends is the only way on.
  if (steps_with_fds() == 0) {
    for (Node* dir : half_read()) ready.add({StepKind::kResume, dir});
    return ready;
  }

  size_t spare = spare_steps(running);
  const Marker& marker = front_marker();
  if (marker.queued) {
    const bool needs_fds = *marker.queued != StepKind::kResume;
    if (needs_fds && spare == 0) {
      // The running steps may hang, and a half-read directory has an fd to give once it is read.
      if (!half_read().empty()) ready.add({StepKind::kResume, half_read().back()});
      return ready;
    }
    if (needs_fds) --spare;
    ready.add({*marker.queued, marker.dir});
  } else if (marker.dir->steps == 0) {
    // Any step that reads ahead may hang. While a step works on the front, its thread will be free
    // for the front's next one. But now the front has no thread, since it waits for an answer. So
    // only one step may read ahead, and only if that leaves a thread and fds for another.
    if (running > 0 || most_threads_ < 2 || spare < 2) return ready;
    most = 1;
  }
  find_steps_ahead(spare, most, ready);
  return ready;
}

// Adds the steps that may read ahead, nearest first, until `ready` has `most`. There are fds for
// `spare` more steps.
//
// What has been read ahead stays in memory until the front gets there. If the last directories in
// the output could use up the budget, all earlier ones would have to be read on one thread. So for
// each step, the waiting entries that come earlier in the output count twice against the budget,
// and the later ones once. Directories that are found later, nearer to the front, then always have
// about half of what was free.
void SortedQueue::find_steps_ahead(size_t spare, size_t most, Ready& ready) const {
  const Marker* front = &front_marker();
  size_t charged = buffer_.weight() + 2 * outbox().size();
  size_t half_read_before = 0;
  size_t searched = 0;
  for (const Marker& marker : buffer_.markers()) {
    charged += marker.weight;
    if (ready.count >= most || charged >= kReadAheadBudget || searched++ == kMarkersSearched)
      return;
    if (!marker.queued || &marker == front) continue;

    const Step step{*marker.queued, marker.dir};
    if (step.kind == StepKind::kResume) {
      ++half_read_before;
      if (charged < kResumeBudget) ready.add(step);
      continue;
    }
    if (spare == 0 || (step.kind == StepKind::kOpen && !has_fds_to_open(half_read_before)))
      continue;
    // The front will bring this directory's ancestors back on its way up, at no extra cost.
    if (is_far_from_open(step)) return;
    --spare;
    ready.add(step);
  }
}

// A big directory that is opened ahead may stay half read, and keep its fd, until the front gets
// there. So only a limited number of those may come before it in the output.
bool SortedQueue::has_fds_to_open(size_t half_read_before) const {
  const size_t concurrency = dirs().concurrency();
  return 2 * half_read_before + 1 < concurrency &&
         steps_with_fds() >= std::min(concurrency, kFewestStepsToOpenAhead);
}

void SortedQueue::enqueue(const Step& step) { step.dir->marker->queued = step.kind; }

void SortedQueue::dequeue(const Step& step) { step.dir->marker->queued.reset(); }

// In depth-first order the consumer knows of one directory at each depth at a time.
void SortedQueue::give_slot(Node& dir) { dir.slot = dir.depth; }

void SortedQueue::forget(Node& dir) { buffer_.remove(dir); }

void SortedQueue::route(Node& dir, Batch& records, const std::vector<Node*>& children,
                        size_t weight) {
  buffer_.add(dir, records, children, weight);
  switch (questions()) {
    case Questions::kNone:
      add_openings(children);
      break;
    case Questions::kByName:
      ask_by_name(children);
      break;
    case Questions::kByEntry:
      for (Node* child : children) child->marker->is_unasked = true;
      break;
  }
}

// These questions overtake the records that are waiting, so the consumer may not know the parent
// yet. It needs only the name, and so the root's slot stands in for the parent's.
void SortedQueue::ask_by_name(const std::vector<Node*>& dirs) {
  if (dirs.empty()) return;
  Batch records;
  for (Node* dir : dirs) ask(*dir, records).parent = root().slot;
  outbox().add(records);
}

// A function is asked about all the subdirectories of one directory together, once everything
// before the first of them has gone out.
void SortedQueue::ask_if_due() {
  if (empty() || !front_marker().is_unasked) return;
  auto marker = buffer_.markers().front().dir->marker;
  const Node* parent = marker->dir->parent;
  Batch records;
  for (; marker->dir != parent; ++marker) {
    ask(*marker->dir, records);
    marker->is_unasked = false;
  }
  outbox().add(records);
}

bool SortedQueue::needs_answers(size_t /* running */) const { return unanswered() > 0; }

}  // namespace posix_dirent
