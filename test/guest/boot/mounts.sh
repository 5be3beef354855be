# Mounting each file system at /mnt. scripts/test-guest.mts lists their names.

# mount_nfs EXPORT_OPTION VERSION PATH
mount_nfs() {
  start_nfs && exportfs -ua && exportfs -o "rw,async,fsid=0,no_subtree_check,$1" 127.0.0.1:/srv &&
    exportfs -f && mount -t nfs -o "nolock,vers=$2" "127.0.0.1:$3" /mnt
}

# Under emulation, the usual cache of one second would run out at random within a test.
mount_smb() {
  start_samba && mount -t cifs //127.0.0.1/scratch /mnt \
    -o "vers=3.1.1,user=root,pass=scratch,actimeo=30,uid=1000,gid=1000,$1"
}

# mount_image OPTIONS MKFS [ARGUMENT...]
mount_image() {
  rm -f /tmp/image && truncate -s 256M /tmp/image && "${@:2}" /tmp/image >/dev/null &&
    mount -o "loop,$1" /tmp/image /mnt
}

mount_one() {
  case $1 in
    nfs3) mount_nfs no_root_squash 3 /srv ;;
    nfs4.2) mount_nfs no_root_squash 4.2 / ;;
    nfs4.2-squash) mount_nfs root_squash 4.2 / ;;
    smb3) mount_smb serverino ;;
    smb3-noserverino) mount_smb noserverino,mfsymlinks ;;
    vfat) mount_image uid=1000,gid=1000 mkfs.vfat -F 32 && fill /mnt ;;
    exfat) mount_image uid=1000,gid=1000 mkfs.exfat && fill /mnt ;;
    ext4) mount_image rw mkfs.ext4 -q ;;
    ext4-casefold)
      mount_image rw mkfs.ext4 -q -O casefold && rmdir /mnt/lost+found && chattr +F /mnt && fill /mnt
      ;;
    9p) mount -t 9p -o trans=virtio,msize=512000 scratch /mnt && fill /mnt ;;
    autofs) start_automount ;;
    *) false ;;
  esac
}

unmount_one() {
  stop_automount
  ! mountpoint -q /mnt || umount -R /mnt || umount -l /mnt
}
