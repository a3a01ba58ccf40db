#!/bin/sh
# Debian 12's Linux 6.12 for QEMU's vexpress-a9, with pl111, which Debian does not build, and the
# board's device tree as `board.dtb`. `/base` in the initramfs is the start of the guest's root.
set -eu

for tool in arm-linux-gnueabihf-gcc fdtput; do
	command -v "$tool" >/dev/null && continue
	echo "there is no $tool; install gcc-arm-linux-gnueabihf and device-tree-compiler" >&2
	exit 1
done
export CROSS_COMPILE=arm-linux-gnueabihf-

use_sources "$(sources_of bookworm)" amd64 armhf
choose_release 6.12. armmp armhf
unpack busybox-static:armhf libc6:armhf libgcc-s1:armhf
mkdir -p initramfs/base/lib
mv bin/busybox initramfs/bin
mv lib/arm-linux-gnueabihf lib/ld-linux-armhf.so.3 initramfs/base/lib
unpack busybox-static "${image:?}" "linux-headers-${release:?}:armhf" \
	"linux-headers-${release%-armmp}-common" \
	"$(dependency "linux-headers-$release:armhf" linux-kbuild-)" \
	"${source:?}"

take_source pl111
link_headers
# The host's modpost takes this table to have the host's sizes.
sed -i '/^MODULE_DEVICE_TABLE(amba/d' built/pl111_drv.c
make -s -j"$(nproc)" -C headers M="$PWD/built" ARCH=arm CC="${CROSS_COMPILE}gcc" \
	CONFIG_DRM_PL111=m modules
add_modules "virtio_mmio virtio_console 9pnet_virtio 9p evdev uinput vexpress-regulator
	i2c-versatile sii902x panel-simple" "overlay pl111_drm"

# The board has two controllers on one HDMI bridge, which waits for both. The faster one stays.
cp "$(find . -name vexpress-v2p-ca9.dtb | head -n 1)" "${out:?}/board.dtb"
bus=/bus@40000000/motherboard-bus@40000000/iofpga@7,00000000
fdtput -r "$out/board.dtb" "$bus/i2c@16000/dvi-transmitter@39/ports/port@1"
fdtput -t s "$out/board.dtb" "$bus/clcd@1f000" status disabled

cp "boot/vmlinuz-$release" "$out/vmlinux"
finish bin/busybox
