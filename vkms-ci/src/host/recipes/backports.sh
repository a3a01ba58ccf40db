#!/bin/sh
# The newest kernel for a PC in Debian 13's backports, with vkms, which Debian does not build.
# Captures of YUV planes need a vkms that stretches limited range to 255 levels, as that of 7.3.8 does.
set -eu

use_sources "deb ${key:?} ${main:?} trixie main
deb $key $main trixie-backports main" amd64
choose_release "" amd64 amd64
compiler=$(dependency "linux-headers-${release:?}" gcc- | cut -d- -f2)
unpack busybox-static "linux-base-$release" "linux-binary-$release" "linux-modules-$release" \
	"linux-headers-$release" "linux-headers-${release%-amd64}-common" \
	"$(dependency "linux-headers-$release" linux-kbuild-)" \
	"${source:?}" \
	"gcc-$compiler-x86-64-linux-gnu" "cpp-$compiler-x86-64-linux-gnu" \
	libc6 libdw1t64 libelf1t64 libgmp10 libisl23 libmpc3 libmpfr6 libzstd1 zlib1g

# The compiler and the kernel's tools need Debian 13's C library. Its loader runs them, which takes
# no root as a chroot would.
libraries=$PWD/usr/lib/x86_64-linux-gnu
find "$PWD"/usr/bin/x86_64-* "$PWD/usr/libexec/gcc" "$PWD"/usr/lib/linux-kbuild-* -type f -perm -u+x |
	while read -r program; do
		[ "$(head -c 4 "$program" | tail -c 3)" = ELF ] || continue
		mv "$program" "$program.elf"
		cat >"$program" <<WRAPPER
#!/bin/sh
exec "$libraries/ld-linux-x86-64.so.2" --argv0 "\$0" --library-path "$libraries" "$program.elf" "\$@"
WRAPPER
		chmod +x "$program"
	done

take_source vkms
link_headers
make -s -j"$(nproc)" -C headers KBUILD_OUTPUT="$PWD/headers" M="$PWD/built" \
	CC="$PWD/usr/bin/x86_64-linux-gnu-gcc-$compiler" CONFIG_DRM_VKMS=m modules
add_modules "virtio_pci virtio_console 9pnet_virtio 9p evdev uinput virtio_input" \
	"autofs4 bochs ext4 overlay vgem virtio-gpu virtio_blk vkms"
unpack_image "$(find . -type f -name 'vmlinuz*' | head -n 1)" zstd

cp usr/bin/busybox initramfs/bin
finish usr/bin/busybox
