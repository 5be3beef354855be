#!/bin/busybox sh
# The kernel's first process. It mounts the host's shares, with a layer over the root that can be
# written, and hands over to main.sh.
for module in virtio_pci 9pnet_virtio 9p overlay; do busybox modprobe -q $module; done

share() {
  busybox mkdir -p "$2"
  busybox mount -t 9p -o trans=virtio,ro,cache=loose,msize=512000 "$1" "$2"
}

share root /lower
busybox mkdir /upper /new
busybox mount -t tmpfs tmpfs /upper
busybox mkdir /upper/data /upper/work
busybox mount -t overlay -o lowerdir=/lower,upperdir=/upper/data,workdir=/upper/work overlay /new
for name in project tests job; do share $name /new/$name; done
exec busybox switch_root /new /bin/bash /tests/boot/main.sh
