// Prints, for each argument, whether removeAt would take it. It makes no system call on them, so
// it is safe to ask about "/".
#include <cstdio>

#include "posix/system/path.h"

int main(int count, char** arguments) {
  for (int i = 1; i < count; ++i) {
    std::puts(posix_dirent::ends_in_removable_name(arguments[i]) ? "removable" : "refused");
  }
}
