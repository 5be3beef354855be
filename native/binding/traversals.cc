// Starting traversals, and pulling their batches.
#include "binding/bell.h"
#include "binding/exports.h"
#include "binding/operation.h"
#include "binding/wrapped.h"
#include "posix/traversal/remover.h"
#include "posix/traversal/traversal.h"
#include "posix/traversal/usage.h"
#include "posix/traversal/walker.h"

namespace posix_dirent::binding {
namespace {

// What a traversal's handle holds. The threads ring the bell, so they are stopped first.
struct Running {
  std::optional<Bell> bell;
  std::optional<Traversal> traversal;
  const UsageCounter* counter = nullptr;
  Batch batch;

  void stop() {
    traversal.reset();
    bell.reset();
    counter = nullptr;
    batch = {};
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
  started->traversal.emplace(std::move(visitor), options);
  started->counter = counter;
  return wrap(env, std::move(started));
}

TraversalOptions read_limits(Arguments& arguments) {
  constexpr uint32_t kMostThreads = 64;
  TraversalOptions options;
  options.threads = std::min(arguments.uint32(), kMostThreads);
  options.max_open = arguments.uint32();
  return options;
}

// An array of patterns, or undefined.
std::optional<Patterns> read_patterns(Arguments& arguments) {
  const Napi::Value given = arguments.value();
  if (given.IsUndefined()) return std::nullopt;
  const auto array = given.As<Napi::Array>();
  std::vector<std::string> texts;
  for (uint32_t i = 0; i < array.Length(); ++i) texts.push_back(Arguments::to_path(array.Get(i)));
  Result<Patterns> patterns = Patterns::compile(texts);
  if (!patterns) throw SystemFailure{patterns.error()};
  return std::move(*patterns);
}

Scope read_scope(Arguments& arguments) {
  Scope scope;
  scope.prune = read_patterns(arguments).value_or(Patterns{});
  scope.asks = arguments.boolean();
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
  auto walker =
      std::make_unique<Walker>(std::move(root), std::move(scope), read_walk_options(arguments));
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
  Target target = arguments.target();
  auto remover = std::make_unique<Remover>(std::move(target), arguments.boolean());
  return start(arguments.env(), std::move(remover), limits);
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
  return show(arguments.env(), run.traversal->take(run.batch), run.batch);
}

// The listener of the first poll is the one that is called.
Napi::Value poll(Arguments& arguments) {
  Running& run = running(arguments);
  if (!run.bell) run.bell.emplace(arguments.function(), [&run] { run.stop(); });
  Bell& bell = *run.bell;
  const auto pulled = run.traversal->poll(run.batch, [&bell] { bell.ring(); });
  bell.set_listening(pulled && *pulled == Traversal::Pulled::kNothingYet);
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

Napi::Value stop(Arguments& arguments) {
  unwrap<Running>(arguments.value()).stop();
  return arguments.env().Undefined();
}

}  // namespace

void export_traversals(Napi::Object exports) {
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
