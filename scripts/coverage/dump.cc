// gcov writes its counts when a program exits normally, but each seed of the simulation ends in
// _Exit. The linker's --wrap sends that call here.
#include <unistd.h>

void write_counts() __asm__("__gcov_dump");

[[noreturn]] void write_counts_and_exit(int status) __asm__("__wrap__Exit");
void write_counts_and_exit(int status) {
  write_counts();
  ::_exit(status);
}
