// Threads and time, simulated. threads.cc stands in for the C library's threads, locks and clocks,
// so that one real thread runs them all, in an order that follows from the seed alone.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <string>
#include <utility>

namespace simulation {

using Time = std::chrono::microseconds;

// Runs `first` and every thread that it starts to their ends. Returns a digest of their order.
uint64_t run(uint64_t seed, std::function<void()> first);

void start_thread(std::function<void()> body);

// Lets another thread run, perhaps.
void yield();

void sleep(Time time);

// Most moments are idle. This sleeps on for a few calls of other threads, to wake in their midst.
void sleep_into_other_work(Time least);

void wait_until(const std::function<bool()>& condition);
Time now();

// Whether all others have ended.
bool is_last_thread();

// From now on, a thread that can run is not kept off the processor for long.
void end_preemption();

// Calls `act` when the calling thread next gives up a mutex.
void on_next_unlock(std::function<void()> act);

// Whether the calling thread holds a Mutex. A std::mutex, such as that of the spare fd, may be held
// for longer.
bool holds_lock();

// The seed's next number below `limit`.
size_t below(size_t limit);
inline bool one_in(size_t count) { return below(count) == 0; }

template <class T>
T any_of(std::initializer_list<T> choices) {
  return choices.begin()[below(choices.size())];
}

// Ends the process with a failure unless `holds`.
void require(bool holds, const char* what);

}  // namespace simulation
