// Linked into the prebuilt binaries only. A recent toolchain binds a few names to recent versions
// of glibc and libstdc++, though the addon needs nothing new from them. Defining those names here,
// hidden, in terms of the old ones lets a binary load on every system that Node itself runs on.
#include <pthread.h>

#include <cerrno>
#include <new>

#if defined(__x86_64__)
#define FIRST_GLIBC "GLIBC_2.2.5"
#define FIRST_AT_GLIBC "GLIBC_2.4"
constexpr int kStatVersion = 1;
#elif defined(__aarch64__)
#define FIRST_GLIBC "GLIBC_2.17"
#define FIRST_AT_GLIBC "GLIBC_2.17"
constexpr int kStatVersion = 0;
#else
#error "The symbol versions of this architecture are not known"
#endif

extern "C" {
int old_fxstat(int version, int fd, void* stat);
int old_fxstatat(int version, int dir, const char* path, void* stat, int flags);
int old_trylock(void* mutex);
int old_fcntl(int fd, int command, ...);
}
__asm__(".symver old_fxstat, __fxstat64@" FIRST_GLIBC);
__asm__(".symver old_fxstatat, __fxstatat64@" FIRST_AT_GLIBC);

__asm__(".symver old_fcntl, fcntl@" FIRST_GLIBC);

#define PROVIDES(symbol) __asm__(symbol) __attribute__((visibility("hidden")))

// glibc 2.28
int fcntl_of_old(int fd, int command, long value) PROVIDES("fcntl64");
int fcntl_of_old(int fd, int command, long value) { return old_fcntl(fd, command, value); }

// glibc 2.30. The older call takes a time of day.
int wait_until(pthread_cond_t* condition, pthread_mutex_t* mutex, clockid_t clock,
               const timespec* end) PROVIDES("pthread_cond_clockwait");
int wait_until(pthread_cond_t* condition, pthread_mutex_t* mutex, clockid_t clock,
               const timespec* end) {
  timespec now{};
  timespec day{};
  if (clock_gettime(clock, &now) != 0 || clock_gettime(CLOCK_REALTIME, &day) != 0) return EINVAL;
  constexpr long kSecond = 1'000'000'000;
  const long nanoseconds = kSecond + day.tv_nsec + end->tv_nsec - now.tv_nsec;
  day = {day.tv_sec + end->tv_sec - now.tv_sec - 1 + nanoseconds / kSecond, nanoseconds % kSecond};
  return pthread_cond_timedwait(condition, mutex, &day);
}

// glibc 2.32. Zero means "there may be threads", which in Node there are.
char single_threaded PROVIDES("__libc_single_threaded") = 0;

// glibc 2.33
int fstat_of_old(int fd, void* stat) PROVIDES("fstat64");
int fstat_of_old(int fd, void* stat) { return old_fxstat(kStatVersion, fd, stat); }

int fstatat_of_old(int dir, const char* path, void* stat, int flags) PROVIDES("fstatat64");
int fstatat_of_old(int dir, const char* path, void* stat, int flags) {
  return old_fxstatat(kStatVersion, dir, path, stat, flags);
}

// glibc 2.34. Linked with --wrap, since a definition would take the old version's place too.
__asm__(".symver old_trylock, pthread_mutex_trylock@" FIRST_GLIBC);
int trylock_of_old(void* mutex) PROVIDES("__wrap_pthread_mutex_trylock");
int trylock_of_old(void* mutex) { return old_trylock(mutex); }

// GCC 9: std::_Sp_make_shared_tag::_S_eq, which serves only code compiled before it.
bool is_make_shared_tag(const void*) PROVIDES("_ZNSt19_Sp_make_shared_tag5_S_eqERKSt9type_info");
bool is_make_shared_tag(const void*) { return false; }

// GCC 11: std::__throw_bad_array_new_length
void throw_bad_length() PROVIDES("_ZSt28__throw_bad_array_new_lengthv");
void throw_bad_length() { throw std::bad_array_new_length(); }

// GCC 12: std::condition_variable::wait. Each of the C++ types starts with the one shown here.
void wait_on(pthread_cond_t* condition, pthread_mutex_t** lock)
    PROVIDES("_ZNSt18condition_variable4waitERSt11unique_lockISt5mutexE");
void wait_on(pthread_cond_t* condition, pthread_mutex_t** lock) {
  pthread_cond_wait(condition, *lock);
}
