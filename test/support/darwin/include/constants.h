// The numbers of macOS that Linux lacks, or has with another value.
#pragma once

namespace darwin {

inline constexpr unsigned long kPathMax = 1024;  // xnu, bsd/sys/syslimits.h

// xnu, bsd/sys/fcntl.h
inline constexpr int kExec = 0x40000000;
inline constexpr int kGetPath = 50;
inline constexpr int kFullSync = 51;

// xnu, bsd/sys/stdio.h
inline constexpr unsigned kRenameSwap = 2;
inline constexpr unsigned kRenameExclusive = 4;

}  // namespace darwin
