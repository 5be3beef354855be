// The sizes at which listings and traversals change what they do. The scheduler's simulation is
// built with tiny ones, so that small trees cross them all.
#pragma once

#include <cstddef>
#include <cstdint>

namespace posix_dirent {

// How many entries are worth one crossing into JavaScript.
inline constexpr size_t kBatchSize = 1024;

// How many bytes of entries a traversal asks the kernel for.
inline constexpr size_t kReadSize = size_t{32} * 1024;

// How many batches may wait for a consumer before its traversal stops reading.
inline constexpr size_t kMostBatches = 48;

// Up to this many levels, coming down to a closed directory by name is cheap enough.
inline constexpr uint32_t kNearLevels = 32;

// A thread costs about as much as reading this many entries.
inline constexpr size_t kEffortWorthThreads = 512;

// The size of the pool.
inline constexpr size_t kMostThreads = 64;

}  // namespace posix_dirent
