// The types of file, as ATTR_CMN_OBJTYPE numbers them (xnu, bsd/sys/vnode.h).
#pragma once

enum vtype { VNON, VREG, VDIR, VBLK, VCHR, VLNK, VSOCK, VFIFO };
