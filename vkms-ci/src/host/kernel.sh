#!/bin/sh
# Fills the current directory with a kernel that has vkms: `vmlinux`, `busybox`, and `base.cpio`,
# the start of every initramfs. Debian's packages are unpacked here; none is installed.
set -eu

series=6.12
modules="9p 9pnet_virtio autofs4 bochs cirrus crc32c_generic evdev ext4 overlay uinput vgem
	virtio-gpu virtio_blk virtio_input vkms"

out=$PWD
mkdir -p work/lists/partial work/cache
cd work
work=$PWD

# Package lists of our own are fresh, and take no root.
echo "${sources:?}" >sources.list
cat >apt.conf <<CONF
Dir::Etc::SourceList "$work/sources.list";
Dir::Etc::SourceParts "/dev/null";
Dir::State::Lists "$work/lists";
Dir::Cache "$work/cache";
APT::Sandbox::User "$(id -un)";
Acquire::Retries 3;
#clear APT::Update;
#clear Acquire::IndexTargets::deb::DEP-11;
CONF
apt-get -c apt.conf -q --error-on=any update
meta=$(apt-cache -c apt.conf show --no-all-versions "linux-image-$series-amd64")
release=$(echo "$meta" | sed -n 's/^Depends: linux-image-\([^ ,]*\).*/\1/p')
version=$(echo "$meta" | sed -n 's/^Version: //p')
apt-get -c apt.conf -q download busybox-static "linux-image-$release" "linux-headers-$release" \
	"linux-headers-${release%-amd64}-common" "linux-kbuild-${release%-amd64}" \
	"linux-source-$series=$version"
for package in *.deb; do
	dpkg-deb -x "$package" .
done

# Debian builds no vkms module. Its headers expect to lie in /usr/src, and want pahole if they
# find a vmlinux.
mkdir vkms
xz -dcT0 "usr/src/linux-source-$series.tar.xz" |
	tar -x -C vkms --strip-components=5 "linux-source-$series/drivers/gpu/drm/vkms"
headers=usr/src/linux-headers-$release
echo "include $work/usr/src/linux-headers-${release%-amd64}-common/Makefile" >"$headers/Makefile"
rm "$headers/vmlinux"
make -s -j"$(nproc)" -C "$headers" M="$work/vkms" CONFIG_DRM_VKMS=m modules
xz -0 vkms/vkms.ko

# An emulated CPU is slow at unpacking and at checking signatures and BTF, so that is done or
# dropped here.
tree=initramfs/lib/modules/$release
mkdir -p "$tree/kernel" initramfs/bin
add_module() {
	[ ! -e "$tree/kernel/$1.ko" ] || return 0
	xz -dc "$(find vkms "lib/modules/$release/kernel" -name "$1.ko.xz")" >"$tree/kernel/$1.ko"
	objcopy --strip-debug -R .BTF "$tree/kernel/$1.ko"
	for needed in $(modinfo -F depends "$tree/kernel/$1.ko" | tr , ' '); do
		add_module "$needed"
	done
}
for module in $modules; do
	add_module "$module"
done
cp "lib/modules/$release"/modules.* "$tree"
depmod -b initramfs "$release"

# The boot protocol's header locates the zstd payload, whose last four bytes are its length.
image=boot/vmlinuz-$release
field() { od -An -tu"$2" -j"$1" -N"$2" "$image"; }
tail -c +$((($(field 497 1) + 1) * 512 + $(field 584 4) + 1)) "$image" |
	head -c $(($(field 588 4) - 4)) | zstd -dq >"$out/vmlinux"

cp bin/busybox "$out"
cp bin/busybox initramfs/bin
(cd initramfs && find . | bin/busybox cpio -o -H newc -R 0:0) >"$out/base.cpio"
cd "$out"
rm -rf work
