// Makes glibc's headers look like those of macOS, as far as the addon can tell. The compiler reads
// this before each source file. The functions that it declares are in the libraries that are built
// from the folder above.
#pragma once

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "constants.h"

#define __APPLE__ 1  // NOLINT(bugprone-reserved-identifier)
#undef __linux__
#undef O_PATH
#undef O_TMPFILE
#undef RUSAGE_THREAD

#undef PATH_MAX
#undef MAXPATHLEN
#define PATH_MAX darwin::kPathMax
#define MAXPATHLEN darwin::kPathMax

inline constexpr int kDarwinSearch = darwin::kExec | O_DIRECTORY;
#define O_SEARCH kDarwinSearch
#define F_GETPATH darwin::kGetPath
#define F_FULLFSYNC darwin::kFullSync
#define RENAME_SWAP darwin::kRenameSwap
#define RENAME_EXCL darwin::kRenameExclusive

extern "C" {
int renameatx_np(int from_dir, const char* from, int to_dir, const char* to, unsigned flags);
int pthread_cond_timedwait_relative_np(pthread_cond_t*, pthread_mutex_t*, const timespec*);
timespec darwin_birth_time(int dir, const char* path, int flags);
}

// Apple's `struct stat` has a birth time, and other names for the other times (xnu,
// bsd/sys/stat.h).
struct darwin_stat : stat {
  timespec st_birthtimespec;
};

inline int fstatat(int dir, const char* path, darwin_stat* found, int flags) {
  if (fstatat(dir, path, static_cast<struct stat*>(found), flags) != 0) return -1;
  found->st_birthtimespec = darwin_birth_time(dir, path, flags);
  return 0;
}

#define stat darwin_stat
#define st_atimespec st_atim
#define st_mtimespec st_mtim
#define st_ctimespec st_ctim
