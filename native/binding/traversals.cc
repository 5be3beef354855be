// The native functions that start a traversal, pull its batches, and stop it.
#include "binding/exports.h"
#include "binding/operation.h"
#include "binding/waker.h"
#include "binding/wrapped.h"
#include "posix/traversal/scheduler/traversal.h"
#include "posix/traversal/visitors/remover.h"
#include "posix/traversal/visitors/usage.h"
#include "posix/traversal/visitors/walker.h"

namespace posix_dirent::binding {
namespace {

using std::chrono::milliseconds;

// After a stop, the JavaScript thread blocks for up to kBlockingWait while the fds are closed,
// which usually takes well under a millisecond. Then it waits for kBackgroundWait more with the
// event loop turning. So a stop settles within about 100 ms even if a system call is stuck.
constexpr milliseconds kBlockingWait{25};
constexpr milliseconds kBackgroundWait{80};

// A worker that is ending has no event loop to hold up, and should leave nothing open.
constexpr milliseconds kBlockingWaitAtExit{1000};

// The time that one JavaScript thread may spend blocked while traversals stop. They all draw on one
// budget, since a single abort or garbage collection can stop hundreds.
class WaitBudget {
 public:
  // Stops the traversal, and returns whether it has closed its fds in the time that was left.
  bool stop(Traversal& traversal, bool is_exiting) {
    const Clock::time_point began = Clock::now();
    const Clock::duration most = is_exiting ? kBlockingWaitAtExit : kBlockingWait;
    spent_ -= std::min(spent_, (began - last_stop_) / kRefillDivisor);
    const bool is_closed = traversal.stop(most - std::min(most, spent_));
    last_stop_ = Clock::now();
    spent_ += last_stop_ - began;
    return is_closed;
  }

 private:
  // The budget refills at a quarter of the rate at which time passes between stops. So in the long
  // run, stopping blocks the event loop for at most a fifth of the time.
  static constexpr int kRefillDivisor = 4;

  Clock::duration spent_{};
  Clock::time_point last_stop_;
};

// What a traversal's handle holds. It is pulled either with `take` or with `poll`, never with both.
struct Running {
  std::shared_ptr<Traversal> traversal;
  const UsageCounter* counter = nullptr;  // the visitor, if this is a diskUsage
  Batch batch;
  bool is_synchronous = false;
  std::shared_ptr<Waker> waker;  // it is set by the first poll
  Waker::Ticket ticket = 0;

  ~Running() { stop(); }

  // Stops the traversal. Returns it if it is still closing its fds, and null otherwise.
  std::shared_ptr<Traversal> stop() {
    thread_local WaitBudget budget;
    std::shared_ptr<Traversal> stopped = std::move(traversal);
    batch = {};
    if (!stopped) return nullptr;
    const bool closed = waker ? budget.stop(*stopped, waker->is_torn_down()) : stopped->stop({});
    return closed ? nullptr : stopped;
  }

  // Returns a function that wakes JavaScript. It has a new ticket, so that a wake-up that is still
  // on its way from an earlier poll does not reach the new listener.
  Traversal::WakeUp connect(Napi::Env env) {
    if (waker) waker->forget(ticket);
    waker = Waker::of(env);
    ticket = waker->issue_ticket();
    return [waker = waker, ticket = ticket] { waker->wake(ticket); };
  }
};

Running& running(Arguments& arguments) {
  auto& found = unwrap<Running>(arguments.value());
  if (!found.traversal) throw SystemFailure{{EBADF}};
  return found;
}

Napi::Value start(Napi::Env env, std::unique_ptr<Visitor> visitor, const TraversalOptions& options,
                  const UsageCounter* counter = nullptr) {
  auto started = std::make_unique<Running>();
  started->traversal = std::make_shared<Traversal>(std::move(visitor), options);
  started->counter = counter;
  return wrap(env, std::move(started));
}

TraversalOptions read_limits(Arguments& arguments) {
  TraversalOptions options;
  options.threads = std::clamp<size_t>(arguments.uint32(), 1, kMostThreads);
  options.most_threads = std::clamp<size_t>(arguments.uint32(), options.threads, kMostThreads);
  options.max_open = arguments.uint32();
  return options;
}

Napi::Value compile_patterns(Arguments& arguments) {
  const auto array = arguments.value().As<Napi::Array>();
  std::vector<std::string> texts;
  for (uint32_t i = 0; i < array.Length(); ++i) texts.push_back(Arguments::to_path(array.Get(i)));
  Patterns::Pointer patterns = value_of(Patterns::compile(texts, arguments.boolean()));
  return wrap(arguments.env(), std::make_unique<Patterns::Pointer>(std::move(patterns)));
}

Napi::Value matches(Arguments& arguments) {
  const auto& patterns = unwrap<Patterns::Pointer>(arguments.value());
  return Napi::Boolean::New(arguments.env(), patterns->any_matches(arguments.path()));
}

Patterns::Pointer read_patterns(Arguments& arguments) {
  const Napi::Value given = arguments.value();
  return given.IsUndefined() ? nullptr : unwrap<Patterns::Pointer>(given);
}

Scope read_scope(Arguments& arguments) {
  Scope scope;
  scope.prune = read_patterns(arguments);
  scope.questions = arguments.boolean() ? Questions::kByName : Questions::kNone;
  scope.same_file_system = arguments.boolean();
  return scope;
}

WalkOptions read_walk_options(Arguments& arguments) {
  WalkOptions options;
  options.min_depth = arguments.uint32();
  options.max_depth = arguments.uint32();
  options.types = arguments.uint32();
  options.match = read_patterns(arguments);
  options.follow = arguments.boolean();
  options.post_order = arguments.boolean();
  options.stat = arguments.boolean();
  options.order = arguments.order();
  return options;
}

Napi::Value start_walk(Arguments& arguments) {
  const TraversalOptions limits = read_limits(arguments);
  Target root = arguments.target();
  Scope scope = read_scope(arguments);
  WalkOptions options = read_walk_options(arguments);
  const bool prunes_by_function = arguments.boolean();
  if (prunes_by_function) scope.questions = Questions::kByEntry;
  auto walker = std::make_unique<Walker>(std::move(root), std::move(scope), std::move(options));
  return start(arguments.env(), std::move(walker), limits);
}

Napi::Value start_usage(Arguments& arguments) {
  const TraversalOptions limits = read_limits(arguments);
  Target root = arguments.target();
  auto counter = std::make_unique<UsageCounter>(std::move(root), read_scope(arguments));
  const UsageCounter* kept = counter.get();
  return start(arguments.env(), std::move(counter), limits, kept);
}

Napi::Value start_removal(Arguments& arguments) {
  const TraversalOptions limits = read_limits(arguments);
  return start(arguments.env(), std::make_unique<Remover>(arguments.target()), limits);
}

// Puts a batch in the window and returns its names. Returns null instead at the end of the
// traversal, and undefined if there is nothing yet.
Napi::Value pulled_to_js(Napi::Env env, Result<Traversal::Pulled> pulled, const Batch& batch) {
  if (!pulled) return to_js(env, pulled.error());
  if (*pulled == Traversal::Pulled::kBatch) return to_js(env, batch);
  return *pulled == Traversal::Pulled::kEnd ? env.Null() : env.Undefined();
}

Napi::Value take(Arguments& arguments) {
  Running& run = running(arguments);
  if (run.waker) throw SystemFailure{{EBUSY}};
  run.is_synchronous = true;
  return pulled_to_js(arguments.env(), run.traversal->take(run.batch), run.batch);
}

Napi::Value poll(Arguments& arguments) {
  Running& run = running(arguments);
  const Napi::Function listener = arguments.function();
  if (run.is_synchronous) throw SystemFailure{{EBUSY}};
  const auto pulled = run.traversal->poll(run.batch, run.connect(arguments.env()));
  if (pulled && *pulled == Traversal::Pulled::kNothingYet) run.waker->listen(run.ticket, listener);
  return pulled_to_js(arguments.env(), pulled, run.batch);
}

Napi::Value answer(Arguments& arguments) {
  Running& run = running(arguments);
  run.traversal->answer(Arguments::to_bytes(arguments.value()));
  return arguments.env().Undefined();
}

Napi::Value usage(Arguments& arguments) {
  const Running& run = running(arguments);
  if (run.counter == nullptr) throw SystemFailure{{EINVAL}};
  const Usage total = run.counter->total();
  Napi::Float64Array numbers = Napi::Float64Array::New(arguments.env(), 4);
  numbers[0] = static_cast<double>(total.files);
  numbers[1] = static_cast<double>(total.directories);
  numbers[2] = total.apparent_bytes;
  numbers[3] = total.allocated_bytes;
  return numbers;
}

// Stops the traversal and releases its handle. Returns true if it is still closing its fds. The
// listener is then called when that is done, or has taken too long.
Napi::Value stop(Arguments& arguments) {
  const Napi::Value handle = arguments.value();
  auto& run = unwrap<Running>(handle);
  const Napi::Function listener = arguments.function();
  const std::shared_ptr<Traversal> closing = run.stop();
  if (run.waker) run.waker->forget(run.ticket);
  if (closing) {
    closing->wake_when_closed(run.connect(arguments.env()), kBackgroundWait);
    run.waker->listen(run.ticket, listener);
  }
  release(handle);
  return Napi::Boolean::New(arguments.env(), closing != nullptr);
}

}  // namespace

void export_traversals(Napi::Object exports) {
  export_function<compile_patterns>(exports, "compilePatterns");
  export_function<matches>(exports, "matches");
  export_function<start_walk>(exports, "startWalk");
  export_function<start_usage>(exports, "startUsage");
  export_function<start_removal>(exports, "startRemoval");
  export_function<take>(exports, "take");
  export_function<poll>(exports, "poll");
  export_function<answer>(exports, "answer");
  export_function<usage>(exports, "usage");
  export_function<stop>(exports, "stop");
}

}  // namespace posix_dirent::binding
