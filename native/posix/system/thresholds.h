// The sizes at which listings and traversals change what they do. The scheduler's simulation is
// built with tiny ones, so that small trees cross them all.
#pragma once

#include <cstddef>
#include <cstdint>

namespace posix_dirent {

// The most entries in one batch. Passing a batch to JavaScript has a fixed cost, which this many
// entries share.
inline constexpr size_t kBatchSize = 1024;

// The size of the buffer that a traversal gives to getdents64.
inline constexpr size_t kReadSize = size_t{32} * 1024;

// How many batches may wait for a consumer before its traversal stops reading.
inline constexpr size_t kMostBatches = 48;

// Reopening a closed directory by name is cheap enough if an open ancestor is at most this many
// levels above it.
inline constexpr uint32_t kNearLevels = 32;

// How much work, counted in entries or stats, pays for more threads. Starting a thread costs about
// as much as reading this many entries.
inline constexpr size_t kEffortWorthThreads = 512;

// The size of the pool that all calls share. It is exceeded only to replace stuck threads.
inline constexpr size_t kMostThreads = 64;

}  // namespace posix_dirent
