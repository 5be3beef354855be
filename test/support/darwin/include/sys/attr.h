// The part of getattrlist(2) that the addon uses (xnu, bsd/sys/attr.h).
#pragma once

#include <cstddef>
#include <cstdint>

struct attrlist {
  uint16_t bitmapcount, reserved;
  uint32_t commonattr, volattr, dirattr, fileattr, forkattr;
};

struct attrreference_t {
  int32_t attr_dataoffset;
  uint32_t attr_length;
};

using fsobj_type_t = uint32_t;

inline constexpr uint16_t ATTR_BIT_MAP_COUNT = 5;
inline constexpr uint32_t ATTR_CMN_NAME = 1;
inline constexpr uint32_t ATTR_CMN_OBJTYPE = 8;
inline constexpr uint32_t ATTR_DIR_MOUNTSTATUS = 4;
inline constexpr uint32_t ATTR_FILE_LINKCOUNT = 1;
inline constexpr uint32_t DIR_MNTSTATUS_MNTPOINT = 1;
inline constexpr unsigned long FSOPT_NOFOLLOW = 1;

extern "C" int getattrlistat(int dir, const char* path, void* wanted, void* buffer, size_t size,
                             unsigned long options);
