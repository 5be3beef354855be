// macOS declares newlocale and its relatives here, where glibc has them in <locale.h>.
#pragma once

#include <locale.h>
