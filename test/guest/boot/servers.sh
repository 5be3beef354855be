# The servers. Each listens on the guest's loopback, and serves one scratch ext4 at /srv.

# fill DIRECTORY: makes the trees that the tests only read
fill() { node /tests/support/fill.mjs "$1"; }

make_export() {
  mountpoint -q /srv && return
  truncate -s 512M /tmp/export && mkfs.ext4 -q -O ^has_journal /tmp/export &&
    mount -o loop /tmp/export /srv && chmod 777 /srv && fill /srv
}

start_nfs() {
  [[ -e /proc/fs/nfsd/threads ]] && return
  make_export && modprobe nfsd && mount -t nfsd nfsd /proc/fs/nfsd &&
    mkdir -p /run/rpcbind /var/lib/nfs/v4recovery && touch /etc/exports /var/lib/nfs/{etab,rmtab} &&
    rpcbind && rpc.mountd && rpc.nfsd --grace-time 10 --lease-time 10 4
}

start_samba() {
  [[ -e /run/samba ]] && return
  mkdir -p /run/samba /var/{log,cache}/samba /var/lib/samba/private /etc/samba
  cat >/etc/samba/smb.conf <<END
[global]
interfaces = 127.0.0.1
bind interfaces only = yes
load printers = no
disable spoolss = yes
[scratch]
path = /srv
read only = no
END
  make_export && printf 'scratch\nscratch\n' | smbpasswd -s -a root >/dev/null && smbd -D || return
  # Until it listens on port 445
  for _ in {1..120}; do
    grep -q ':01BD 00000000:0000 0A' /proc/net/tcp && return
    sleep 1
  done
  return 1
}

start_automount() {
  touch /etc/autofs.conf
  echo 'automount: files' >/etc/nsswitch.conf
  echo '/mnt /etc/auto.mnt browse' >/etc/auto.master
  printf '%s -fstype=bind :/srv/tree\n' key{0..5} >/etc/auto.mnt
  make_export && modprobe autofs4 && setsid -w automount -p /run/automount.pid &&
    [[ -d /mnt/key0/Mixed ]]
}

stop_automount() {
  [[ -e /run/automount.pid ]] || return 0
  kill "$(</run/automount.pid)"
  for _ in {1..20}; do mountpoint -q /mnt && sleep 1; done
}
