#!/bin/bash
# Sets the guest up, runs the tests on each mount in turn, and powers off.
export PATH=/usr/sbin:/usr/bin:/job LC_ALL=C.UTF-8 NO_COLOR=1
source /tests/boot/servers.sh
source /tests/boot/mounts.sh

mkdir -p /proc /sys /dev /run /tmp /mnt /srv /var/lib/nfs
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs dev /dev
ln -s /proc/self/fd /dev/fd
for directory in /run /tmp /var/lib/nfs; do mount -t tmpfs tmpfs $directory; done
printf '%s\n' root:x:0:0::/:/bin/bash user:x:1000:1000::/:/bin/bash _rpc:x:100:65534::/:/bin/false \
  nobody:x:65534:65534::/:/bin/false >/etc/passwd
printf '%s\n' root:x:0: user:x:1000: nogroup:x:65534: >/etc/group
echo 127.0.0.1 localhost guest >/etc/hosts
busybox hostname guest
busybox ip link set lo up
modprobe -a loop ext4 crc32c_generic

run_tests() {
  local pattern=$(</job/pattern)
  GUEST_MOUNT=$1 timeout -s KILL 600 node --test-reporter=spec \
    ${pattern:+"--test-name-pattern=$pattern"} /tests/main.mjs 2>&1 | grep -v '# test name does not'
  return "${PIPESTATUS[0]}"
}

for name in $(</job/mounts); do
  SECONDS=0
  verdict=failed
  mount_one "$name" && run_tests "$name" && verdict=passed
  unmount_one
  echo "=== $verdict on $name (Linux $(uname -r), $SECONDS s)"
done
busybox poweroff -f
