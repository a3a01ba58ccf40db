#!/bin/sh
# One of Debian 12's kernels for a PC, with vkms, which Debian does not build. The arguments are its
# series, such as 6.12, and its decompressor. `headers` is kept for the test driver.
set -eu

use_sources "$(sources_of bookworm)" amd64
choose_release "$1." amd64 amd64
unpack busybox-static "${image:?}" "linux-headers-${release:?}" "linux-headers-${release%-amd64}-common" \
	"$(dependency "linux-headers-$release" linux-kbuild-)" "${source:?}"

take_source vkms
link_headers
make -s -j"$(nproc)" -C headers M="$PWD/built" CONFIG_DRM_VKMS=m modules
add_modules "virtio_pci virtio_console 9pnet_virtio 9p evdev uinput virtio_input" \
	"autofs4 bochs cirrus crc32c_generic ext4 fuse overlay vgem virtio-gpu virtio_blk vivid vkms"
unpack_image "boot/vmlinuz-$release" "$2"

mkdir -p "${out:?}/usr/src" "$out/usr/lib"
mv headers "$out"
mv usr/src/linux-headers-* "$out/usr/src"
mv usr/lib/linux-kbuild-* "$out/usr/lib"
cp bin/busybox initramfs/bin
finish bin/busybox
