// Starting traversals, and pulling their batches.
#include "binding/bell.h"
#include "binding/exports.h"
#include "binding/operation.h"
#include "binding/wrapped.h"
#include "posix/traversal/scheduler/traversal.h"
#include "posix/traversal/visitors/remover.h"
#include "posix/traversal/visitors/usage.h"
#include "posix/traversal/visitors/walker.h"

namespace posix_dirent::binding {
namespace {

using std::chrono::milliseconds;

// How long the stopping of a traversal is awaited, with the event loop turning.
constexpr milliseconds kPatienceOffLoop{80};

// The time that a JavaScript thread may spend waiting for traversals to stop. All of them draw on
// one budget, since a single abort or collection can stop hundreds.
class WaitBudget {
 public:
  bool stop(Traversal& traversal, bool is_last_act) {
    const Clock::time_point began = Clock::now();
    // A worker that is ending has no event loop to hold up, and should leave nothing open.
    const Clock::duration most = is_last_act ? milliseconds(1000) : milliseconds(25);
    spent_ -= std::min(spent_, (began - last_) / 4);
    const bool closed = traversal.stop(most - std::min(most, spent_));
    last_ = Clock::now();
    spent_ += last_ - began;
    return closed;
  }

 private:
  Clock::duration spent_{};
  Clock::time_point last_;
};

// What a traversal's handle holds.
struct Running {
  std::shared_ptr<Traversal> traversal;
  const UsageCounter* counter = nullptr;
  Batch batch;
  bool takes = false;
  std::shared_ptr<Bell> bell;  // if it polls
  Bell::Ticket ticket = 0;

  ~Running() { stop(); }

  // Returns the traversal if it is still closing.
  std::shared_ptr<Traversal> stop() {
    thread_local WaitBudget budget;
    std::shared_ptr<Traversal> stopped = std::move(traversal);
    batch = {};
    if (!stopped) return nullptr;
    const bool closed = bell ? budget.stop(*stopped, bell->is_torn_down()) : stopped->stop({});
    return closed ? nullptr : stopped;
  }

  // A new way to reach JavaScript, which no earlier ring can set off.
  Traversal::Bell connect(Napi::Env env) {
    if (bell) bell->forget(ticket);
    bell = Bell::of(env);
    ticket = bell->issue_ticket();
    return [bell = bell, ticket = ticket] { bell->ring(ticket); };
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

WalkOptions read_walk_options(Arguments& arguments, Scope& scope) {
  WalkOptions options;
  options.min_depth = arguments.uint32();
  options.max_depth = arguments.uint32();
  options.types = arguments.uint32();
  options.match = read_patterns(arguments);
  options.follow = arguments.boolean();
  options.post_order = arguments.boolean();
  options.stat = arguments.boolean();
  if (arguments.boolean()) scope.questions = Questions::kByEntry;
  options.order = arguments.order();
  return options;
}

Napi::Value start_walk(Arguments& arguments) {
  const TraversalOptions limits = read_limits(arguments);
  Target root = arguments.target();
  Scope scope = read_scope(arguments);
  WalkOptions options = read_walk_options(arguments, scope);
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

// The names of a batch, now in the window; null at the end; or undefined for "not yet".
Napi::Value show(Napi::Env env, Result<Traversal::Pulled> pulled, const Batch& batch) {
  if (!pulled) return to_js(env, pulled.error());
  if (*pulled == Traversal::Pulled::kBatch) return to_js(env, batch);
  return *pulled == Traversal::Pulled::kEnd ? env.Null() : env.Undefined();
}

Napi::Value take(Arguments& arguments) {
  Running& run = running(arguments);
  if (run.bell) throw SystemFailure{{EBUSY}};
  run.takes = true;
  return show(arguments.env(), run.traversal->take(run.batch), run.batch);
}

Napi::Value poll(Arguments& arguments) {
  Running& run = running(arguments);
  const Napi::Function listener = arguments.function();
  if (run.takes) throw SystemFailure{{EBUSY}};
  const auto pulled = run.traversal->poll(run.batch, run.connect(arguments.env()));
  if (pulled && *pulled == Traversal::Pulled::kNothingYet) run.bell->listen(run.ticket, listener);
  return show(arguments.env(), pulled, run.batch);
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

// Releases the handle too. True if it is still closing, in which case the listener will be called.
Napi::Value stop(Arguments& arguments) {
  const Napi::Value handle = arguments.value();
  auto& run = unwrap<Running>(handle);
  const Napi::Function listener = arguments.function();
  const std::shared_ptr<Traversal> closing = run.stop();
  if (run.bell) run.bell->forget(run.ticket);
  if (closing) {
    closing->ring_when_closed(run.connect(arguments.env()), kPatienceOffLoop);
    run.bell->listen(run.ticket, listener);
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
