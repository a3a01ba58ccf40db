#!/bin/sh
# Writes `root.img` in the current directory: a Debian root that boots systemd. The arguments are
# its release and the packages to add.
set -eu
release=$1
shift

packages="dbus kbd kmod libgbm1 libgstreamer-plugins-base1.0-0 libgstreamer1.0-0 libinput10
	libpam-systemd libseat1 libx11-data libxkbcommon0 polkitd procps seatd systemd systemd-sysv udev
	xkb-data $*"

sources_of "$release" >sources.list
mmdebstrap --variant=essential --include="$packages" \
	--aptopt="$(apt-config dump | grep -E '^Acquire::https?::Proxy' || echo '// no proxy')" \
	--dpkgopt=force-unsafe-io \
	--dpkgopt='path-exclude=/usr/share/locale/*' \
	"$release" root.tar - <sources.list

cat >pack.sh <<'PACK'
mkdir root
tar -x -f root.tar -C root --numeric-owner --exclude='./dev/*'
rm root/etc/dpkg/dpkg.cfg.d/99mmdebstrap
echo vkms-ci >root/etc/hostname
echo 0123456789abcdef0123456789abcdef >root/etc/machine-id
# A checkout under /tmp must outlive the boot.
echo 'd /tmp 1777 root root -' >root/etc/tmpfiles.d/tmp.conf
# Tests start seatd when they want it. The rest only costs time.
find root/etc -name seatd.service -delete -o -name 'S*seatd' -delete
for unit in dpkg-db-backup.timer e2scrub_all.timer e2scrub_reap.service fstrim.timer \
	ldconfig.service serial-getty@.service systemd-pstore.service systemd-random-seed.service \
	systemd-tmpfiles-clean.timer systemd-update-utmp.service; do
	ln -sf /dev/null "root/etc/systemd/system/$unit"
done
mke2fs -q -t ext4 -E root_owner=0:0,lazy_itable_init=0,lazy_journal_init=0 -d root root.img 4G
PACK
if [ "$(id -u)" = 0 ]; then sh -eu pack.sh; else fakeroot sh -eu pack.sh; fi
rm -rf pack.sh root root.tar sources.list
