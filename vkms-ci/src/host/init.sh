#!/bin/busybox sh
# shellcheck shell=dash
# The guest's first process, which loads the drivers, assembles the root in /new and switches to
# that root. /machine.sh, written for each boot, holds the settings and the functions `load_drivers`
# and `furnish`.
set -eu
/bin/busybox mkdir -p /dev /proc /sys /host /changes /new
/bin/busybox mount -t proc proc /proc
/bin/busybox --install -s /bin
export PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin HOME=/root
trap 'echo "vkms-ci: the guest could not be set up"; poweroff -f' EXIT
mount -t devtmpfs dev /dev
mount -t sysfs sys /sys
root='' program='' udev='' results='' share='' merging='--no-overwrite-dir --keep-directory-symlink'
# shellcheck source=/dev/null
. /machine.sh

# copy FROM TO: copies a file or a tree to a path in the new root. A tree is merged with the files
# that are already there.
copy() {
	if [ -d "$1" ]; then
		chroot /new mkdir -p "$2"
		# shellcheck disable=SC2086 # It is a list of options.
		tar -c -C "$1" . | chroot /new /bin/tar -x -C "$2" --no-same-owner $merging
	else
		chroot /new mkdir -p "$(dirname "$2")"
		# shellcheck disable=SC2016,SC2094 # The inner shell expands them, to another file.
		chroot /new /bin/sh -c 'cat >"$1" && chmod "$2" "$1"' - "$2" "$(stat -c %a "$1")" <"$1"
	fi
}

# open_path DIRECTORY: makes every directory on the path searchable, for tests that drop privileges.
open_path() {
	while [ "$1" != / ]; do
		[ ! -d "/new$1" ] || chmod o+x "/new$1"
		set -- "$(dirname "$1")"
	done
}

# mount_shared TAG PATH: mounts a folder of the host's that the guest may write to.
mount_shared() {
	mkdir -p "/new$2"
	mount -t 9p -o trans=virtio,version=9p2000.L,msize=512000 "$1" "/new$2"
}

xargs modprobe -a </etc/modules
load_drivers
mount -t 9p -o ro,trans=virtio,version=9p2000.L,msize=512000,cache=loose host /host
if [ "$root" = systemd ]; then
	# Newer kernels neither have nor need this module.
	modprobe -q crc32c_generic || true
	modprobe -a virtio_blk ext4 autofs4
	mount -t ext4 -o noatime /dev/vda /new
else
	modprobe overlay
	mount -t tmpfs -o mode=755 changes /changes
	mkdir /changes/upper /changes/work
	if [ -d /base ]; then
		# The host's programs are for another CPU, so an ARM busybox and C library are laid over
		# them.
		cp -a /base/. /changes/upper
		cp -a /bin /changes/upper
		PATH=/bin merging=
	fi
	mount -t overlay -o lowerdir=/host,upperdir=/changes/upper,workdir=/changes/work root /new
fi

mount -t tmpfs -o mode=755 run /new/run
mount -o bind /dev /new/dev
mount -t proc proc /new/proc
mount -t sysfs sys /new/sys
mount -t debugfs debug /new/sys/kernel/debug
[ ! -d /sys/kernel/config/vkms ] || mount -t configfs config /new/sys/kernel/config
[ -z "$share" ] || mount_shared share "$share"
mount_shared results "$results"

if [ ! -e /new/vkms-ci ]; then
	mkdir -p /new/vkms-ci/bin /new/lib/modules /new/etc/modprobe.d
	cp -a /lib/modules/. /new/lib/modules
	cp /bin/busybox /agent.sh /new/vkms-ci
	ln -s "$program" /new/vkms-ci/bin/vkms-ci
	cp /etc/modprobe.d/vkms-ci.conf /new/etc/modprobe.d
	furnish
fi

if [ "$root" = systemd ]; then
	umount /host
	exec switch_root /new /sbin/init
fi

mkdir -p /dev/pts /dev/shm
mount -t devpts -o gid=5,mode=620,ptmxmode=666 pts /new/dev/pts
mount -t tmpfs shm /new/dev/shm
mount -t cgroup2 cgroup /new/sys/fs/cgroup
ln -s /proc/self/fd /dev/fd
ln -s fd/0 /dev/stdin
ln -s fd/1 /dev/stdout
ln -s fd/2 /dev/stderr
start=
[ -z "$udev" ] || start='/lib/systemd/systemd-udevd --daemon &&
	udevadm trigger -c add -s input -s drm -s graphics -s misc -s dma_heap && udevadm settle &&'
# This shell stays as process 1, to reap orphans.
exec switch_root /new /vkms-ci/busybox sh -c \
	"$start /vkms-ci/busybox sh /vkms-ci/agent.sh; /vkms-ci/busybox poweroff -f"
