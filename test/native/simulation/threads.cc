#include "threads.h"

#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <ucontext.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <list>
#include <random>
#include <set>
#include <vector>

namespace simulation {
namespace {

constexpr Time kNever = Time::max();
constexpr Time kLongestRun = std::chrono::seconds(60);
constexpr size_t kStackSize = size_t{256} * 1024;

struct Thread {
  ucontext_t context{};
  std::function<void()> body;
  size_t priority = below(1000);

  // It sleeps until either of these.
  const std::function<bool()>* condition = nullptr;
  Time deadline{};

  const pthread_cond_t* awaited = nullptr;
  std::function<void()> on_unlock;
  std::set<const pthread_mutex_t*> brief_locks;
  Time worked{};
  long sleeps = 0;
};

std::list<Thread> threads;
size_t living = 0;
Thread* current = nullptr;
ucontext_t outside;
std::set<const pthread_cond_t*> monotonic;  // the condition variables that were set up so

std::mt19937_64 numbers;
size_t calls_per_switch = 1;
size_t calls_per_preemption = 1;
bool is_fair = false;
Time clock_time = std::chrono::seconds(1);
size_t calls = 0;
uint64_t digest = 0;

// The first in priority that can run, after as much time as that takes; null if all have ended.
Thread* choose() {
  for (;;) {
    Thread* chosen = nullptr;
    Time next = kNever;
    for (Thread& thread : threads) {
      next = std::min(next, thread.deadline);
      if (is_fair) thread.priority = below(1000);
      if (chosen != nullptr && chosen->priority > thread.priority) continue;
      if (thread.deadline <= clock_time || (*thread.condition)()) chosen = &thread;
    }
    if (living == 0) return nullptr;
    require(clock_time < kLongestRun && (next != kNever || chosen != nullptr), "everything ends");
    if (chosen != nullptr) return chosen;
    clock_time = next;
  }
}

void block(const std::function<bool()>& condition, Time deadline) {
  Thread& self = *current;
  self.condition = &condition;
  self.deadline = deadline;
  current = choose();
  if (current != &self) swapcontext(&self.context, current ? &current->context : &outside);
}

bool never() { return false; }

void begin_thread() {
  std::exchange(current->body, nullptr)();
  --living;
  block(never, kNever);
}

Time to_time(const timespec& time) {
  return std::chrono::seconds(time.tv_sec) + Time((time.tv_nsec + 999) / 1000);
}

int lock(pthread_mutex_t* mutex) {
  if (current == nullptr) return 0;
  yield();
  int& is_held = mutex->__data.__lock;
  if (is_held != 0) block([&] { return is_held == 0; }, kNever);
  is_held = 1;
  return 0;
}

int unlock(pthread_mutex_t* mutex) {
  if (current == nullptr) return 0;
  mutex->__data.__lock = 0;
  current->brief_locks.erase(mutex);
  if (current->on_unlock) std::exchange(current->on_unlock, nullptr)();
  return 0;
}

int await(pthread_cond_t* condition, pthread_mutex_t* mutex, Time deadline) {
  Thread& self = *current;
  self.awaited = condition;
  unlock(mutex);
  block([&] { return self.awaited == nullptr; }, deadline);
  const bool timed_out = std::exchange(self.awaited, nullptr) != nullptr;
  lock(mutex);
  return timed_out ? ETIMEDOUT : 0;
}

int notify(const pthread_cond_t* condition, size_t most) {
  for (Thread& thread : threads) {
    if (thread.awaited != condition || most == 0) continue;
    thread.awaited = nullptr;
    --most;
  }
  return 0;
}

}  // namespace

uint64_t run(uint64_t seed, std::function<void()> first) {
  numbers.seed(seed);
  calls_per_switch = any_of({3, 30, 300});
  calls_per_preemption = any_of({30, 300, 30'000});
  start_thread(std::move(first));
  current = &threads.front();
  swapcontext(&outside, &current->context);
  return digest;
}

void start_thread(std::function<void()> body) {
  Thread& thread = threads.emplace_back();
  ++living;
  thread.body = std::move(body);
  void* stack =
      mmap(nullptr, kStackSize, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  require(stack != MAP_FAILED && getcontext(&thread.context) == 0, "a thread can be simulated");
  thread.context.uc_stack = {stack, 0, kStackSize};
  makecontext(&thread.context, begin_thread, 0);
}

void yield() {
  const Time spent(below(40));
  ++calls;
  clock_time += spent;
  current->worked += spent;
  digest = digest * 31 + current->priority;
  if (one_in(calls_per_switch)) current->priority = below(1000);
  block(never, clock_time + Time(one_in(calls_per_preemption) ? below(10'000) : 0));
}

void sleep(Time time) {
  ++current->sleeps;
  block(never, clock_time + time);
}

void sleep_into_other_work(Time least) {
  sleep(least);
  block([until = calls + below(40)] { return calls >= until; }, clock_time + least);
}

void wait_until(const std::function<bool()>& condition) { block(condition, kNever); }

Time now() { return clock_time; }

bool is_last_thread() { return living == 1; }

void end_preemption() {
  calls_per_preemption = SIZE_MAX;
  is_fair = true;
}

void on_next_unlock(std::function<void()> act) { current->on_unlock = std::move(act); }

bool holds_lock() { return !current->brief_locks.empty(); }

size_t below(size_t limit) { return numbers() % limit; }

void require(bool holds, const char* what) {
  if (holds) return;
  std::printf("It is not true that %s", what);
  std::fflush(stdout);
  std::_Exit(1);
}

// The stand-ins. Each has the C library's declaration, and so takes its place.
extern "C" {

int pthread_create(pthread_t* id, const pthread_attr_t*, void* (*body)(void*), void* argument) {
  *id = threads.size();
  start_thread([=] { body(argument); });
  return 0;
}

int pthread_detach(pthread_t) { return 0; }

int pthread_mutex_lock(pthread_mutex_t* mutex) { return lock(mutex); }
int pthread_mutex_trylock(pthread_mutex_t* mutex) {
  lock(mutex);
  if (current != nullptr) current->brief_locks.insert(mutex);
  return 0;
}
int pthread_mutex_unlock(pthread_mutex_t* mutex) { return unlock(mutex); }

int pthread_cond_init(pthread_cond_t* condition, const pthread_condattr_t* attributes) {
  clockid_t clock = CLOCK_REALTIME;
  if (attributes != nullptr) pthread_condattr_getclock(attributes, &clock);
  if (clock == CLOCK_MONOTONIC) monotonic.insert(condition);
  return 0;
}

int pthread_cond_destroy(pthread_cond_t* condition) {
  monotonic.erase(condition);
  return 0;
}

int pthread_cond_signal(pthread_cond_t* condition) { return notify(condition, 1); }
int pthread_cond_broadcast(pthread_cond_t* condition) { return notify(condition, SIZE_MAX); }

int pthread_cond_wait(pthread_cond_t* condition, pthread_mutex_t* mutex) {
  return await(condition, mutex, kNever);
}

int pthread_cond_timedwait(pthread_cond_t* condition, pthread_mutex_t* mutex, const timespec* end) {
  require(monotonic.count(condition) != 0, "no wait goes by the wall clock");
  return await(condition, mutex, to_time(*end));
}

int pthread_cond_clockwait(pthread_cond_t* condition, pthread_mutex_t* mutex, clockid_t,
                           const timespec* end) {
  return await(condition, mutex, to_time(*end));
}

int nanosleep(const timespec* time, timespec*) {
  sleep(to_time(*time));
  return 0;
}

int clock_gettime(clockid_t clock, timespec* time) {
  const long micros = (clock == CLOCK_THREAD_CPUTIME_ID ? current->worked : clock_time).count();
  *time = {micros / 1'000'000, micros % 1'000'000 * 1000};
  return 0;
}

int getrusage(int, rusage* usage) {
  usage->ru_nvcsw = current->sleeps;
  return 0;
}
}

}  // namespace simulation
