#!/bin/sh
# What the recipes for kernels share. Each fills the current directory with `vmlinux`, `busybox`,
# and `base.cpio`, the start of every initramfs. Debian's packages are unpacked; none is installed.
set -eu

out=$PWD
mkdir -p work/lists/partial work/cache work/initramfs/bin work/initramfs/etc
cd work
work=$PWD

# use_sources LINES ARCHITECTURE...: package lists of our own are fresh, and take no root.
use_sources() {
	echo "$1" >sources.list
	shift
	cat >apt.conf <<CONF
Dir::Etc::SourceList "$work/sources.list";
Dir::Etc::SourceParts "/dev/null";
Dir::State::Lists "$work/lists";
Dir::State::Status "/dev/null";
Dir::Cache "$work/cache";
APT::Sandbox::User "$(id -un)";
APT::Architectures "$(echo "$@" | tr ' ' ,)";
Acquire::Retries 3;
Acquire::Languages "none";
#clear APT::Update;
#clear Acquire::IndexTargets::deb::DEP-11;
CONF
	apt-get -c apt.conf -q --error-on=any update
}

# field PACKAGE NAME
field() {
	apt-cache -c apt.conf show --no-all-versions "$1" 2>/dev/null | sed -n "s/^$2: //p"
}

# dependency PACKAGE PATTERN: the name of its first dependency that starts so.
dependency() {
	field "$1" Depends | grep -o "$2[^ ,]*" | head -n 1
}

# choose_release SERIES FLAVOUR ARCHITECTURE: sets `release`, `image` and `source` to the newest
# kernel that the mirror has whole. Debian's own choice will not do: it is the last that was signed,
# whose headers and source go as soon as the next one's come.
choose_release() {
	for release in $(apt-cache -c apt.conf pkgnames "linux-headers-$1" |
		sed -En "s/^linux-headers-([0-9.]+[+-](deb)?[0-9]+-$2)\$/\1/p" | sort -ruV); do
		version=$(field "linux-headers-$release:$3" Version)
		source=linux-source-$(echo "$version" | cut -d. -f1,2)=$version
		[ -n "$(field "$source" Version)" ] || continue
		for image in "linux-image-$release:$3" "linux-image-$release-unsigned:$3"; do
			[ -z "$(field "$image" Version)" ] || return 0
		done
	done
	echo "the mirror has no $2 kernel $1 with its headers and source; try again later" >&2
	exit 1
}

unpack() {
	apt-get -c apt.conf -q download "$@"
	for package in *.deb; do
		dpkg-deb -x "$package" .
		rm "$package"
	done
}

# take_source DRIVER: puts a folder of drivers/gpu/drm in `built`.
take_source() {
	mkdir built
	xz -dcT0 usr/src/linux-source-*.tar.xz |
		tar -x -C built --strip-components=5 --wildcards "linux-source-*/drivers/gpu/drm/$1/*"
	rm usr/src/linux-source-*.tar.xz
}

# Makes `headers` a folder in which make builds modules, wherever it is moved. Debian's headers
# expect to lie in /usr/src, and want pahole if they find a vmlinux.
link_headers() {
	ln -s "usr/src/linux-headers-${release:?}" headers
	echo "include \$(abspath ../$(basename usr/src/linux-headers-*-common))/Makefile" >headers/Makefile
	rm -f headers/vmlinux
}

# An emulated CPU is slow at unpacking and at checking signatures and BTF, so that is done or
# dropped here.
add_module() {
	[ ! -e "$tree/kernel/$1.ko" ] && ! grep -q "/$1.ko\$" "$tree/modules.builtin" || return 0
	xz -dcf "$(find built "$installed/kernel" -name "$1.ko" -o -name "$1.ko.xz" | head -n 1)" \
		>"$tree/kernel/$1.ko"
	"${CROSS_COMPILE-}objcopy" --strip-debug -R .BTF "$tree/kernel/$1.ko"
	for needed in $(modinfo -F depends "$tree/kernel/$1.ko" | tr , ' '); do
		add_module "$needed"
	done
}

# add_modules EARLY OTHERS: the early ones are loaded at every boot.
add_modules() {
	installed=lib/modules/$release
	[ -d "$installed/kernel" ] || installed=usr/$installed
	tree=initramfs/lib/modules/$release
	mkdir -p "$tree/kernel"
	cp "$installed"/modules.* "$tree"
	for module in $1 $2; do
		add_module "$module"
	done
	for module in $1; do
		[ ! -e "$tree/kernel/$module.ko" ] || echo "$module"
	done >initramfs/etc/modules
	depmod -b initramfs "$release"
}

# unpack_image FILE COMMAND: the x86 boot protocol's header locates the compressed kernel, whose
# last four bytes are its length.
unpack_image() {
	number() { od -An -tu"$3" -j"$2" -N"$3" "$1"; }
	tail -c +$((($(number "$1" 497 1) + 1) * 512 + $(number "$1" 584 4) + 1)) "$1" |
		head -c $(($(number "$1" 588 4) - 4)) | "$2" -dc >"$out/vmlinux"
}

# finish BUSYBOX: that is the host's, which packs the archives.
finish() {
	cp "$1" "$out/busybox"
	(cd initramfs && find . | "$out/busybox" cpio -o -H newc -R 0:0) >"$out/base.cpio"
	cd "$out"
	rm -rf work
}
