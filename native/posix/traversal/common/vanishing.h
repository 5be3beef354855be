// The one place that decides whether a directory of a walk or of diskUsage has vanished. A removal
// does not ask, because its rmdir shows that.
//
// A directory can be removed, or replaced by a file, between any two system calls. On a local disk
// an open fd goes on working after that. On FUSE, NFS and /proc it does not, so any call on a
// directory can be the one that fails. No caller decides for itself what such a failure means. A
// step makes its calls and passes their first error to `classify_failure`, usually by way of
// `unless_vanished`.
#pragma once

#include "posix/traversal/common/visitor.h"

namespace posix_dirent {

// An entry that the listing of `dir` had. `fd` is that directory's.
struct ListedEntry {
  Node& dir;
  int fd;
  const char* name;
};

// Returns the lstat of an entry, or kVanished if it has been removed since it was listed. The
// answer is also kVanished if the check has to be deferred, and any error is then reported later.
Result<Stat> stat_listed(StepContext& context, const ListedEntry& entry,
                         decltype(&stat_at) stat_function = stat_at);

// The same, for a caller that has made the lstat itself, and has got `error`. An error that is
// reported later names `error.call` as the call that has failed, unless it is ENOENT.
Result<Stat> stat_listed_again(StepContext& context, const ListedEntry& entry, Error error,
                               decltype(&stat_at) stat_function);

// Returns the stat of what the target leads to, without using the cache of a network file system.
Result<Stat> stat_target_uncached(const Target& target);

// A step's system call that has failed on a directory.
struct StepFailure {
  Error error;

  // The directory's own fd says that it has been removed. False if the step has no such fd.
  bool is_removed = false;

  // The step can repeat its calls, and would lose or duplicate nothing by that.
  bool may_repeat = false;
};

// What a step is to do about its failure.
struct Verdict {
  enum class Action : uint8_t {
    kRepeat,  // a directory of that name is there now, so make the calls again
    kFail,    // give up with `error`, which is kVanished if there is nothing to report
  };
  Action action = Action::kFail;
  Error error;
};

// Finds out whether `failure` came about because `dir` has vanished. `parent` is the fd of its
// parent, and is not used for the root.
Verdict classify_failure(Visitor& visitor, Node& dir, int parent, const StepFailure& failure);

// How often a step repeats calls that keep failing on a directory that keeps being there. A
// directory that is being removed and made again can cause that a few times, but not this often.
inline constexpr int kMostRepeats = 16;

// Runs `attempt`, which makes system calls on `dir` and returns a Result. If it fails because the
// directory has vanished, the result is kVanished. If the directory has been replaced, `attempt`
// is run again on the new one.
template <class Attempt>
auto unless_vanished(Visitor& visitor, Node& dir, int parent, Attempt attempt) {
  for (int repeats = 0;; ++repeats) {
    auto result = attempt();
    if (result) return result;
    const StepFailure failure{result.error(), false, repeats < kMostRepeats};
    const Verdict verdict = classify_failure(visitor, dir, parent, failure);
    if (verdict.action == Verdict::Action::kFail) return decltype(result)(verdict.error);
  }
}

}  // namespace posix_dirent
