// Stands in for native/posix/system/thresholds.h, which says what each one is.
#pragma once

#include <cstddef>
#include <cstdint>

namespace posix_dirent {

inline constexpr size_t kBatchSize = 4;
inline constexpr size_t kReadSize = 96;
inline constexpr size_t kMostBatches = 4;
inline constexpr uint32_t kNearLevels = 2;
inline constexpr size_t kEffortWorthThreads = 20;
inline constexpr size_t kMostThreads = 8;

}  // namespace posix_dirent
